"""The rough size of what a case puts in: at its source, and once dispersion has diluted it.

A pulse of 1e6 that lasts 1e-6 is a pulse of 1 that lasts 1, as seen from a distance. Only the diluted size says so.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .coefficients import Coefficients, Condition
from .fields import Array
from .signals import Table, Term

# Spans of a source's past to average over, as shares of its age. Shorter ones would be lost in rounding.
_SPANS = 2.0 ** -np.arange(44)
_MOST_TIMES = 2000  # of those asked for, at which a source's past is looked at


@dataclass(frozen=True, eq=False)
class Inputs:
    """`points` and `moments` are those asked for, sorted."""

    model: Coefficients
    points: Array
    moments: Array

    @property
    def until(self) -> float:
        return float(self.moments[-1])

    def strongest(self) -> float:
        """The largest concentration that any input sets up where it enters, up to the last time."""
        sizes = [size for _, _, _, size in self._sources]
        return float(max([np.abs(self.model.initial).max(), self._produced().max(), *sizes]))

    def diluted(self) -> float:
        """The like of `strongest` at the points and times asked for, if nothing decayed."""
        if self.until == 0:
            return self.strongest()
        sizes = [
            size * self._dilution_in_time(part, end, species)
            for part, end, species, size in self._sources
        ]
        return float(
            max([self._spread(np.abs(self.model.initial)), self._spread(self._produced()), *sizes])
        )

    def mass_per_concentration(self) -> float:
        """The mass per unit area that passes the inlet for a concentration of 1."""
        model = self.model
        held = (model.retardation[0] * self._depth(0)).min()
        return float(model.water_content[0] * (held + abs(model.velocity[0]) * self.until))

    @cached_property
    def _sources(self) -> list[tuple[Term | Table, int, int, float]]:
        """Each part of each signal, with its end (0 or -1), its species, and the concentration that it sets up."""
        found = []
        for condition, end in zip(
            self.model.conditions if self.until > 0 else (), (0, -1), strict=False
        ):
            for species, signal in enumerate(condition.signals):
                resistance = self._resistance(condition, end)[species] if signal else 0.0
                for part in signal if resistance else ():
                    if 0 < (largest := part.largest(self.until)) < math.inf:
                        found.append(
                            (part, end, species, abs(condition.gain) * largest / resistance)
                        )
        return found

    def _resistance(self, condition: Condition, end: int) -> Array:
        return np.abs(condition.a) + np.abs(condition.b) / self._depth(end)

    def _depth(self, layer: int) -> Array:
        """How far dispersion alone carries each species from an end of the column."""
        model = self.model
        depth = np.minimum(
            np.sqrt(model.dispersion[layer] * self.until / model.retardation[layer]),
            model.edges[-1],
        )
        speed = abs(model.velocity[layer])
        return np.minimum(depth, model.dispersion[layer] / speed) if speed else depth

    def _produced(self) -> Array:
        """By layer and species, the concentration at which removal balances production."""
        model = self.model
        if self.until == 0 or not model.production.any():
            return np.zeros(model.production.shape)
        thickness = model.thickness[:, None]
        transport = (
            np.abs(model.velocity)[:, None] / thickness + 8 * model.dispersion / thickness**2
        )
        decay = np.abs(np.diagonal(model.matrix, axis1=1, axis2=2))
        removal = transport + decay + model.retardation / self.until
        return np.abs(model.production) / np.where(removal > 0, removal, np.inf)

    @cached_property
    def _edges(self) -> Array:
        """Those of the layers, with an unbounded one ended at the last point."""
        edges = self.model.edges
        return (
            edges
            if np.isfinite(edges[-1])
            else np.append(edges[:-1], max(edges[-2], self.points[-1]))
        )

    def _along(self, per_length: Array, x: Array) -> Array:
        """The integral from the inlet to x of something that is constant in each layer."""
        return np.interp(x, self._edges, np.append(0, np.cumsum(per_length * np.diff(self._edges))))

    def _travel_time(self, species: int, start: Array, stop: Array) -> Array:
        """By dispersion or by flow, whichever is faster."""
        model = self.model
        retardation = model.retardation[:, species]

        def between(per_length: Array) -> Array:
            return np.abs(self._along(per_length, stop) - self._along(per_length, start))

        time = between(np.sqrt(retardation / model.dispersion[:, species])) ** 2 / 4
        return (
            np.minimum(time, between(retardation / np.abs(model.velocity)))
            if model.velocity.all()
            else time
        )

    def _crossing_time(self, species: int) -> float:
        return float(self._travel_time(species, self._edges[0], self._edges[-1]))

    def _dilution_in_time(self, part: Term | Table, end: int, species: int) -> float:
        """The largest mean of a source over its recent past, as a share of its largest value.

        What entered within a span of time arrives spread over that span, less what the flow keeps together.
        """
        model, crossing = self.model, self._crossing_time(species)
        knots, dose = _dose(part, self.until)
        ages = np.where(np.isinf(self.moments), knots[-1] + crossing, self.moments) - knots[0]
        ages = ages[ages > 0]
        if not ages.size or (np.isinf(self.until) and not crossing):
            return 1.0
        ages = ages[:: -math.ceil(ages.size / _MOST_TIMES), None]
        spans, knots = ages * _SPANS, knots - knots[0]
        entered = np.interp(ages, knots, dose) - np.interp(ages - spans, knots, dose)

        arrival = float(self._travel_time(species, self._edges[end], self.points[end]))
        spans = np.maximum(spans, min(arrival, ages.max()))
        if model.outlet is not None:  # later than this, a pulse has left and is no longer spreading
            spans = np.minimum(spans, crossing)
        peclet_per_time = (
            model.velocity**2 / (model.dispersion * model.retardation)[:, species]
        ).min()
        return float(min(1.0, (entered * (1 + np.sqrt(peclet_per_time * spans)) / spans).max()))

    def _spread(self, levels: Array) -> float:
        """The largest mean of concentrations (layer, species), over the reach of dispersion around each layer."""
        model, edges = self.model, self._edges
        following = np.minimum(np.searchsorted(self.points, edges[:-1]), self.points.size - 1)
        neighbours = self.points[[np.maximum(following - 1, 0), following]]
        means = [0.0]
        for species in np.flatnonzero(levels.any(axis=0)).tolist():
            level, retardation = levels[:, species], model.retardation[:, species]
            arrival = self._travel_time(
                species, np.clip(neighbours, edges[:-1], edges[1:]), neighbours
            ).min(axis=0)
            lag = np.clip(arrival, self.moments[self.moments > 0][0], self.until)
            lag = np.where(np.isinf(lag), self._crossing_time(species), lag)
            reach = np.sqrt(lag)

            # In the coordinate sqrt(R / D) x, dispersion covers sqrt(lag) in every layer.
            slowness = np.sqrt(retardation / model.dispersion[:, species])
            lengths = slowness * np.diff(edges)
            if model.outlet is None:
                lengths[-1] += reach.max() + lengths.sum()
            marks = np.append(0, np.cumsum(lengths))
            capacity = model.water_content * retardation / slowness * lengths
            mass, volume = (
                _within(marks, by_layer, reach) for by_layer in (level * capacity, capacity)
            )
            means.append(
                np.minimum(level, np.divide(mass, volume, out=level.copy(), where=volume > 0)).max()
            )
        return float(max(means))


def _within(marks: Array, by_layer: Array, reach: Array) -> Array:
    """The total over each layer and a `reach` on either side of it."""
    running = np.append(0, np.cumsum(by_layer))
    return np.interp(marks[1:] + reach, marks, running) - np.interp(
        marks[:-1] - reach, marks, running
    )


def _dose(part: Term | Table, until: float) -> tuple[Array, Array]:
    """Times, and the integral up to each of the part's size over its largest size."""
    if isinstance(part, Table):
        times, values, _ = part.segments
        sizes = np.abs(values) / part.largest(until)
        means = sizes[:-1] if part.interpolation == "step" else (sizes[:-1] + sizes[1:]) / 2
        dose = np.append(0, np.cumsum(means * np.diff(times)))
        end = max(2 * times[-1], until) if np.isfinite(until) else 2 * times[-1] or 1.0
        return np.append(times, end), np.append(dose, dose[-1] + sizes[-1] * (end - times[-1]))
    stop = min(
        part.stop, until, part.start + (part.power + 1) / part.decay if part.decay > 0 else math.inf
    )
    stop = stop if stop < math.inf else 2 * part.start + 1
    return np.array([part.start, stop]), np.array([0.0, stop - part.start])

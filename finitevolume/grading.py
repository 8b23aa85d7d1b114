"""Graded grids. Each layer has one smooth map from a cell count to a depth, and every refinement uses that map.

So the error of the scheme is a series in even powers of the spacing, which is what extrapolation needs. The cells
crowd geometrically towards both edges, follow the square-root widening of a front, and resolve travelling waves.
"""

import numpy as np

from cases import Term
from cases.model.fields import Array

from .domain import Domain
from .forcing import switches
from .grid import Grid

_LEAST_CELLS = 7  # the interpolation needs eight nodes in a layer
_PER_E_FOLD = 2.5
_FINEST = 1e-10  # of a layer's thickness; cells at its far edge would otherwise be lost in rounding
_THIN = 1e-2  # of the shortest length of change; slopes in such a layer lose six digits or more


class Grading:
    """`lag` is the least time from a switch to an output, and `until` the last output."""

    def __init__(self, domain: Domain, lag: float, until: float) -> None:
        model = domain.model
        self.thickness, self.forward = model.thickness, model.velocity >= 0
        dispersion, retardation, speed = (
            model.dispersion,
            model.retardation,
            np.abs(model.velocity)[:, None],
        )
        terms = [
            part
            for end in domain.ends
            for signal in end.signals
            for part in signal
            if isinstance(part, Term)
        ]
        terms = terms if np.isfinite(until) else []

        def steepness(rate: Array) -> Array:
            """The slow spatial exponent of a disturbance with this rate, by layer and species."""
            return 2 * rate / (speed + np.sqrt(speed**2 + 4 * dispersion * rate) + 1e-300)

        pace = max([1 / lag, *(abs(term.omega) + max(-term.decay, 0) for term in terms)])
        gentle = steepness(np.abs(model.matrix).sum(axis=1) + pace * retardation)
        steepest = (gentle + speed / dispersion).max(axis=1)
        self.edge = np.clip(1 / (steepest + 1e-300), _FINEST * self.thickness, self.thickness)
        shortest = np.minimum(1 / (steepest + 1e-300), self.thickness.max())
        self.thin = self.thickness < _THIN * shortest
        if domain.remote:
            self.edge[-1] = min(self.edge[-1], 0.1 * _FINEST * self.thickness[-1])
        # The far edge of a remote cut has nothing to resolve.
        self.far_edge = np.maximum(self.edge, _FINEST * self.thickness)

        self.drift = (speed / dispersion).max(axis=1)
        travel = 2 * speed[:, 0] * until / retardation.min(axis=1) if np.isfinite(until) else 0.0
        self.travel = np.clip(travel, 1e-300, 10 * self.thickness)
        # The phase error of central differences adds up along the way, so a longer run needs more cells per front.
        self.per_front = 0.4 * (self.drift * np.minimum(self.travel, self.thickness)) ** 0.25

        frequency = max([0.0, *(abs(term.omega) for term in terms)])
        wave = steepness(1j * frequency * retardation)
        self.wavenumber = np.abs(wave).max(axis=1)
        self.wave_reach = np.minimum(3 / (wave.real.min(axis=1) + 1e-300), 10 * self.thickness)

        everywhere = np.arange(self.thickness.size)
        self.total = self._cells_to(self.thickness, everywhere)
        self.counts = np.maximum(np.ceil(self.total), _LEAST_CELLS).astype(int)

    @classmethod
    def of(cls, domain: Domain, times: Array) -> "Grading":
        if np.isinf(times[0]):
            return cls(domain, np.inf, np.inf)
        starts = switches(domain, times[-1])
        return cls(domain, (times - starts[np.searchsorted(starts, times) - 1]).min(), times[-1])

    def _cells_to(self, depth: Array, layer: Array) -> Array:
        thickness, near, far = self.thickness[layer], self.edge[layer], self.far_edge[layer]
        edges = _PER_E_FOLD * (
            np.log1p(depth / near) + np.log((thickness + far) / (thickness - depth + far))
        )

        def downstream(run: Array) -> Array:
            travel, reach = self.travel[layer], self.wave_reach[layer]
            fronts = (
                2
                * self.per_front[layer]
                * np.sqrt(1 - self.drift[layer] * travel * np.expm1(-run / travel))
            )
            return fronts + 1.5 * self.wavenumber[layer] * reach * np.arctan(run / reach)

        start = np.where(self.forward[layer], 0.0, thickness)
        return edges + np.abs(downstream(np.abs(depth - start)) - downstream(start))

    def grid(self, counts: Array) -> Grid:
        layer = np.repeat(np.arange(counts.size), counts + 1)
        wanted = np.concatenate(
            [np.linspace(0, total, n + 1) for total, n in zip(self.total, counts, strict=True)]
        )
        depth, step = np.zeros(layer.size), self.thickness[layer]
        for _ in range(70):
            step = step / 2
            trial = np.minimum(depth + step, self.thickness[layer])
            depth = np.where(self._cells_to(trial, layer) < wanted, trial, depth)
        ends = np.cumsum(counts + 1)
        depth[ends - 1] = self.thickness
        return Grid(np.split(depth, ends[:-1]))

"""One species at one point as a function of time, with every sample taken of it so far."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TypeGuard

import numpy as np
from scipy.optimize import minimize_scalar

import semianalytic
from cases import Impulse, Solution, Term
from cases.errors import holding_warnings
from cases.model.coefficients import Coefficients, Condition
from cases.model.fields import Array
from cases.model.request import ROUNDING, Request
from cases.model.signals import Part, evaluate
from reports.derived_cases import emptied, with_each_end
from semianalytic.solver import solve_to_scale

RELATIVE = 1e-9  # what an answer is worked for, as a fraction of the level or the peak
TOLERANCE = 1e-10  # the solver's usual one
_SHARPENED_AT_ONCE = 6  # each may take a second, and the first few often settle the question
_MOST_SHARPENED = 300

_LONGEST_BEAT = 400  # periods of the slowest wave; waves that repeat no sooner count as unrelated
_SAME_RATIO = 1e-12
_PER_PERIOD = 64  # samples, in a search for the highest crest
_MOST_TURNS = 20_000  # of the fastest wave, in a search for the highest crest
_FORGOTTEN = 1e6  # radians after its start, which a wave's phase still resolves to 1e-10


class Curve:
    """The breakthrough curve of one species at x, as far as it has been sampled.

    `t`, `values` and `errors` are in order of time. `lost` is the first time with no value.
    """

    def __init__(self, model: Coefficients, species: str, x: float, quantity: str) -> None:
        self.model = _with_ancestors(model, model.species.index(species))
        self.index = self.model.species.index(species)
        self.x, self.quantity = x, quantity
        self.t, self.values, self.errors = np.zeros((3, 0))
        self.lost = np.inf
        self._sharpened: set[float] = set()
        self.waves = SteadyWaves.at(self.model, x, quantity, self.index)
        self.add(np.zeros(1))

    @cached_property
    def end(self) -> Condition | None:
        """The end of the column at which the point lies, if it does."""
        ends = zip(self.model.conditions, self.model.edges[[0, -1]], strict=False)
        return next((end for end, edge in ends if self.x == edge), None)

    @cached_property
    def fixed_end(self) -> Condition | None:
        """The end whose condition gives the curve outright, if there is one."""
        end = self.end
        return end if end and self.quantity == "resident" and end.b[self.index] == 0 else None

    @cached_property
    def attains_its_end(self) -> bool:
        """Whether the curve is given outright, and takes its final form in a finite time."""
        if not (end := self.fixed_end):
            return False
        terms = [part for part in end.signals[self.index] if isinstance(part, Term)]
        return not any(term.decay > 0 and term.stop == np.inf for term in terms)

    @property
    def holds_an_impulse(self) -> bool:
        """Whether an end passes an impulse straight into this quantity. No sample would show it."""
        if not (end := self.end) or end.reservoir:
            return False
        outright = end.b[self.index] == 0 and self.quantity in ("resident", "total")
        pulsed = any(isinstance(part, Impulse) for part in end.signals[self.index])
        return pulsed and (outright or self.quantity in ("flux", "rate"))

    @property
    def size(self) -> float:
        """The highest value that the curve surely has, or its depth if none is positive."""
        highest, deepest = (self.values - self.errors), (-self.values - self.errors)
        return float(highest.max(initial=0.0) or deepest.max(initial=0.0))

    @cached_property
    def _without_steady_waves(self) -> "Curve":
        model = with_each_end(self.model, _without_waves)
        return Curve(model, model.species[self.index], self.x, self.quantity)

    def evaluate(self, t: Array, relative: float | None = None) -> tuple[Array, Array]:
        """Values and errors at these times. They are not added to the samples."""
        if (late := t > self.waves.late).any():
            values, errors = np.zeros((2, t.size))
            values[late], errors[late] = self._without_steady_waves.evaluate(t[late], relative)
            values[late] += self.waves(t[late])
            errors[late] += ROUNDING * self.waves.crest
            if not late.all():
                values[~late], errors[~late] = self.evaluate(t[~late], relative)
            return values, errors
        if (end := self.fixed_end) and t.all():
            with np.errstate(all="ignore"):
                values = end.gain * evaluate(end.signals[self.index], t) / end.a[self.index]
            return values, np.abs(values) * (0.0 if self.attains_its_end else ROUNDING)
        if not relative and t.all():
            values, errors = self._roughly(t)
            if errors.max() <= RELATIVE * max(self.size, np.abs(values).max()):
                return values, errors
        with holding_warnings():  # the estimates are weighed here
            solution = semianalytic.solve(
                self.model, x=self.x, t=t, quantity=self.quantity, relative=relative
            )
        return self._own(solution)

    def _roughly(self, t: Array) -> tuple[Array, Array]:
        """Values and errors, with no work for faint ancestors or for the tail of a higher curve."""
        model, x, quantity = self.model, np.array([self.x]), self.quantity
        least_peak = Request.of(model, x, t, quantity, TOLERANCE).least_peak
        scale = self.size or least_peak
        with holding_warnings():
            solution = solve_to_scale(
                model, x=x, t=t, quantity=quantity, tolerance=TOLERANCE, scale=scale
            )
        values, errors = self._own(solution)
        return values, np.maximum(errors, ROUNDING * least_peak)  # which estimates need not cover

    def _own(self, solution: Solution) -> tuple[Array, Array]:
        values = solution.concentration[:, 0, self.index]
        errors = solution.error_estimate[:, 0, self.index] + ROUNDING * np.abs(values)
        return values, np.where(solution.t == 0, 0.0, errors)

    def add(self, times: Array) -> None:
        times = np.setdiff1d(times, self.t)
        if not times.size:
            return
        values, errors = self.evaluate(times)
        finite = np.isfinite(values) & np.isfinite(errors)
        self.lost = times[~finite].min(initial=self.lost)
        places = np.searchsorted(self.t, times[finite])
        self.t = np.insert(self.t, places, times[finite])
        self.values = np.insert(self.values, places, values[finite])
        self.errors = np.insert(self.errors, places, errors[finite])

    def sharpen(self, samples: Array) -> bool:
        """Solve the first few of these to a fraction of themselves. False if none is new."""
        new = [each for each in samples.tolist() if self.t[each] not in self._sharpened]
        chosen = np.array(new[:_SHARPENED_AT_ONCE], dtype=int)
        if not new or len(self._sharpened) > _MOST_SHARPENED:
            return False
        self._sharpened.update(self.t[chosen].tolist())
        values, errors = self.evaluate(self.t[chosen], RELATIVE)
        better = errors < self.errors[chosen]
        self.values[chosen[better]], self.errors[chosen[better]] = values[better], errors[better]
        return True


def _with_ancestors(model: Coefficients, species: int) -> Coefficients:
    """The model of a species and its ancestors. Others' sources and time scales do not count."""
    links = model.links()
    kept = np.arange(len(model.species)) == species
    while (new := links[kept].any(axis=0) & ~kept).any():
        kept |= new
    return model.with_species(np.flatnonzero(kept))


@dataclass(frozen=True, eq=False)
class SteadyWaves:
    """The steady waves at a point,  Re sum_k amplitude_k exp(i omega_k t).  There may be none.

    An amplitude is that of an endless wave at the source times the transform, at s = i omega, of
    the response to an impulse there.
    """

    starts: Array
    omegas: Array
    amplitudes: Array

    @classmethod
    def at(cls, model: Coefficients, x: float, quantity: str, species: int) -> "SteadyWaves":
        starts, omegas, amplitudes = [], [], []
        for side, end in zip(("inlet", "outlet"), model.conditions, strict=False):
            for source, signal in enumerate(end.signals):
                for wave in filter(is_steady_wave, signal):
                    phase = math.copysign(1, wave.omega) * (wave.phase - wave.omega * wave.start)
                    with holding_warnings():  # a wrong amplitude leaves a curve that never settles
                        impulse = _with_one_impulse(model, side, source)
                        transform = semianalytic.laplace(impulse, x=x, quantity=quantity)
                        response = transform(1j * abs(wave.omega))[0, species]
                    starts.append(wave.start)
                    omegas.append(abs(wave.omega))
                    amplitudes.append(wave.amplitude * np.exp(1j * phase) * response)
        return cls(np.array(starts), np.array(omegas), np.array(amplitudes, dtype=complex))

    def __call__(self, t: Array) -> Array:
        return _waves(t, self.omegas, self.amplitudes * (t[:, None] > self.starts))

    @property
    def late(self) -> float:
        """The time after which the curve is these waves and that of the model without them."""
        return float((self.starts + _FORGOTTEN / self.omegas).max()) if self.omegas.size else np.inf

    @cached_property
    def crest(self) -> float:
        """The highest value that the waves take, or come ever closer to."""
        by_omega: dict[float, complex] = defaultdict(complex)
        for omega, amplitude in zip(self.omegas, self.amplitudes, strict=True):
            by_omega[omega] += amplitude
        return _highest_crest(np.array(list(by_omega)), np.array(list(by_omega.values())))


def is_steady_wave(part: Part) -> TypeGuard[Term]:
    if not isinstance(part, Term):
        return False
    return part.omega != 0 and part.stop == math.inf and part.decay == part.power == 0


def _without_waves(end: Condition) -> Condition:
    """Each steady wave becomes the impulse of its mean integral, which a closed column keeps."""

    def replaced(part: Part) -> Part:
        if not is_steady_wave(part):
            return part
        return Impulse(-part.amplitude * math.sin(part.phase) / part.omega, part.start)

    return replace(end, signals=tuple(tuple(map(replaced, signal)) for signal in end.signals))


def _with_one_impulse(model: Coefficients, side: str, species: int) -> Coefficients:
    count = len(model.species)
    model = with_each_end(emptied(model), lambda end: replace(end, signals=((),) * count))
    signals = tuple((Impulse(1.0),) if each == species else () for each in range(count))
    return replace(model, **{side: replace(getattr(model, side), signals=signals)})


def _waves(t: Array, omegas: Array, amplitudes: Array) -> Array:
    return (np.exp(1j * np.multiply.outer(t, omegas)) * amplitudes).real.sum(axis=-1)


def _highest_crest(omegas: Array, amplitudes: Array) -> float:
    """The highest sum of waves. With no common period, they nearly crest all at once."""
    together = float(np.abs(amplitudes).sum())
    if omegas.size < 2:
        return together
    ratios = omegas / omegas.min()
    fractions = [Fraction(ratio).limit_denominator(_LONGEST_BEAT) for ratio in ratios]
    beat = math.lcm(*(fraction.denominator for fraction in fractions))
    related = np.allclose(np.array(fractions, dtype=float), ratios, rtol=_SAME_RATIO, atol=0)
    if not related or beat * ratios.max() > _MOST_TURNS:
        return together
    step = math.tau / omegas.max() / _PER_PERIOD
    t = np.arange(0, beat * math.tau / omegas.min(), step)
    heights = _waves(t, omegas, amplitudes)
    unseen = together * (math.tau / _PER_PERIOD) ** 2 / 8  # the most between two samples

    def depth(shift: float, near: float) -> float:
        return -float(_waves(np.array(near + shift * step), omegas, amplitudes))

    crests = t[(heights >= heights.max() - unseen) & (heights >= np.roll(heights, 1))]
    return max(-minimize_scalar(depth, bounds=(-1, 1), args=(near,)).fun for near in crests)

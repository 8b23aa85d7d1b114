"""One species at one point as a function of time, with every sample taken of it so far."""

from functools import cached_property

import numpy as np

import semianalytic
from cases import Impulse, Solution, Term
from cases.errors import holding_warnings
from cases.model.coefficients import Coefficients, Condition
from cases.model.fields import Array
from cases.model.request import ROUNDING, Request
from cases.model.signals import evaluate
from reports.derived_cases import with_each_end
from semianalytic.solver import solve_to_scale

from .waves import SteadyWaves, calmed

RELATIVE = 1e-9  # what an answer is worked for, as a fraction of the level or the peak
TOLERANCE = 1e-10  # the solver's usual one
_SHARPENED_AT_ONCE = 6  # each may take a second, and the first few often settle the question
_MOST_SHARPENED = 300


class Curve:
    """`t`, `values` and `errors` are in order of time. `lost` is the first time with no value."""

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
        """Whether it is given outright, and takes its final form in a finite time."""
        if not (end := self.fixed_end):
            return False
        terms = [part for part in end.signals[self.index] if isinstance(part, Term)]
        return not any(term.decay > 0 and term.stop == np.inf for term in terms)

    @property
    def holds_an_impulse(self) -> bool:
        """Whether an end passes one straight into this quantity. No sample would show it."""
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
    def _calm(self) -> "Curve":
        model = with_each_end(self.model, calmed)
        return Curve(model, model.species[self.index], self.x, self.quantity)

    def evaluate(self, t: Array, relative: float | None = None) -> tuple[Array, Array]:
        """Values and errors, which are not kept."""
        if (late := t > self.waves.late).any():
            values, errors = np.zeros((2, t.size))
            values[late], errors[late] = self._calm.evaluate(t[late], relative)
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
        """With no work for faint ancestors, nor for the tail of a curve that has been higher."""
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
    """No other species acts on this one, so their sources and time scales do not count."""
    links = model.links()
    kept = np.arange(len(model.species)) == species
    while (new := links[kept].any(axis=0) & ~kept).any():
        kept |= new
    return model.with_species(np.flatnonzero(kept))

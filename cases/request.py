"""What is asked of a solver, and what its tolerance is a fraction of. Both solvers answer to this one definition."""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import fields, limits
from .errors import AccuracyWarning, InputError
from .fields import Array
from .model import Case
from .solution import Solution

QUANTITIES = ("resident", "flux", "mass")

# A result may hold nothing but zeros: ahead of a front, or long after a pulse. No solver has ten digits of that,
# so the peak never counts as less than this share of the concentrations that the case puts in.
LEAST_PEAK = 0.01


@dataclass(frozen=True, eq=False)
class Request:
    """Checked positions, times and settings. Solvers work on `points` and `moments`: sorted, without repeats."""

    case: Case
    x: Array
    t: Array
    quantity: str
    tolerance: float

    @classmethod
    def of(cls, case: Case, x: Any, t: Any, quantity: str, tolerance: float) -> "Request":
        fields.instance("the case", case, Case)
        fields.choice("quantity", quantity, QUANTITIES)
        request = cls(case, case.positions(x), case.times(t), quantity, fields.fraction("tolerance", tolerance))
        size = request.x.size * request.t.size * len(case.species)
        limits.require("times x positions x species", size, limits.VALUES)
        limits.require("the Peclet number", case.coefficients.peclet(), limits.PECLET)
        if quantity == "flux" and not case.coefficients.velocity.all():
            raise InputError("quantity 'flux' is c - D c'/v and needs flow, but the velocity is 0; try 'mass'")
        if quantity == "mass" and np.isinf(request.t).any():
            raise InputError("quantity 'mass' adds up over time and has no steady state; ask for a finite t")
        return request

    @cached_property
    def points(self) -> Array:
        return np.unique(self.x)

    @cached_property
    def moments(self) -> Array:
        return np.unique(self.t)

    def blank(self) -> tuple[Array, Array]:
        """Values and estimates on (moments, points, species), with t = 0 filled in and the rest zero."""
        values = np.zeros((self.moments.size, self.points.size, len(self.case.species)))
        if self.moments[0] == 0 and self.quantity != "mass":
            model = self.case.coefficients
            values[0] = model.initial[model.layer_of(self.points)]
        return values, np.zeros(values.shape)

    def as_asked(self, array: Array) -> Array:
        """From (moments, points, ...) to the caller's order."""
        if np.array_equal(self.points, self.x) and np.array_equal(self.moments, self.t):
            return array
        return array[np.ix_(np.searchsorted(self.moments, self.t), np.searchsorted(self.points, self.x))]

    @cached_property
    def input_concentration(self) -> float:
        """The rough size of the concentrations that the case puts in, up to the last time asked for."""
        model = self.case.coefficients
        until = float(self.moments[-1])
        sizes = [np.abs(model.initial).max()]
        if until > 0 and model.production.any():
            thickness = model.thickness[:, None]
            removal = np.abs(model.velocity)[:, None] / thickness + 8 * model.dispersion / thickness**2
            removal = removal + np.abs(np.diagonal(model.matrix, axis1=1, axis2=2)) + model.retardation / until
            sizes.append(np.abs(model.production[removal > 0] / removal[removal > 0]).max(initial=0.0))
        for end, layer in zip(model.conditions, (0, -1), strict=False):
            for index, signal in enumerate(end.signals):
                if signal and until > 0:
                    resistance = abs(end.a[index]) + abs(end.b[index]) / self._depth(layer)[index]
                    largest = max(part.largest(until) for part in signal)
                    if resistance and largest < math.inf:
                        sizes.append(abs(end.gain) * largest / resistance)
        return float(max(sizes))

    @cached_property
    def input_scale(self) -> float:
        """`input_concentration` in the units of the quantity asked for."""
        if self.quantity != "mass":
            return self.input_concentration
        model = self.case.coefficients
        held = (model.retardation[0] * self._depth(0)).min()
        return float(
            self.input_concentration * model.water_content[0] * (held + abs(model.velocity[0]) * self.moments[-1])
        )

    def _depth(self, layer: int) -> Array:
        """How far dispersion alone carries each species from an end of the column."""
        model = self.case.coefficients
        depth = np.minimum(
            np.sqrt(model.dispersion[layer] * self.moments[-1] / model.retardation[layer]), model.edges[-1]
        )
        speed = abs(model.velocity[layer])
        return np.minimum(depth, model.dispersion[layer] / speed) if speed else depth

    def peak(self, values: Array) -> float:
        return max(largest(values), LEAST_PEAK * self.input_scale)

    def shortfall(self, values: Array, estimate: Array) -> str | None:
        """In words, how a result misses the tolerance; None if it does not."""
        worst = float(estimate.max())
        if not (math.isfinite(worst) and math.isfinite(values.max()) and math.isfinite(values.min())):
            return "some values or their error estimates are not finite"
        peak = self.peak(values)
        if worst <= self.tolerance * peak:
            return None
        share = worst / peak if peak else math.inf
        return f"the estimated error is {share:.1e} of the peak, above the tolerance of {self.tolerance:g}"

    def answer(self, values: Array, estimate: Array, complaint: str | None, **work: Any) -> Solution:
        """The solution in the caller's order. A complaint becomes a warning at the caller of `solve`."""
        if complaint:
            warnings.warn(complaint, AccuracyWarning, stacklevel=3)
        species = tuple(self.case.species)
        arrays = self.as_asked(values), self.as_asked(estimate)
        return Solution(
            self.x, self.t, species, *arrays, self.quantity, peak=self.peak(values), accurate=not complaint, **work
        )


def largest(values: Array) -> float:
    """The largest finite size in an array, found without copying it unless some values are not finite."""
    size = max(values.max(initial=0.0), -values.min(initial=0.0))
    return float(size if math.isfinite(size) else np.abs(values[np.isfinite(values)]).max(initial=0.0))

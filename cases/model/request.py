"""What is asked of a solver, and what its tolerance is a fraction of. Both solvers answer to this one definition."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import AccuracyWarning, InputError, InputWarning, warn_of_result
from . import fields, limits
from .case import Case, checked_times, coefficients_of
from .coefficients import Coefficients
from .fields import Array
from .input_size import Inputs
from .negative_values import cause_of_negative_values
from .parts import as_axis
from .solution import Solution

QUANTITIES = ("resident", "flux", "mass")

# A result may hold nothing but zeros: ahead of a front, or long after a pulse. No solver has ten digits of that,
# so the peak never counts as less than this share of what the case puts in, once dispersion has diluted that.
LEAST_PEAK = 0.01
ROUNDING = 1e-14  # of the peak: what an estimate need not cover


@dataclass(frozen=True, eq=False)
class Request:
    """Checked positions, times and settings. Solvers work on `points` and `moments`: sorted, without repeats."""

    model: Coefficients
    name: str
    x: Array
    t: Array
    quantity: str
    tolerance: float

    @classmethod
    def of(
        cls, case: Case | Coefficients, x: Any, t: Any, quantity: str, tolerance: float
    ) -> "Request":
        """Bare coefficients have no output of their own, so they need `x` and `t`."""
        model = coefficients_of(case)
        fields.choice("quantity", quantity, QUANTITIES)
        if isinstance(case, Case):
            name, x, t = case.name, case.positions(x), case.times(t)
        else:
            name, x, t = (
                "coefficients",
                model.positions(as_axis("x", x)),
                checked_times(as_axis("t", t)),
            )
        request = cls(model, name, x, t, quantity, fields.fraction("tolerance", tolerance))
        size = request.x.size * request.t.size * len(model.species)
        limits.require("times x positions x species", size, limits.VALUES)
        limits.require("the Peclet number", model.peclet(), limits.PECLET)
        if quantity == "flux" and not model.velocity.all():
            raise InputError(
                "quantity 'flux' is c - D c'/v and needs flow, but the velocity is 0; try 'mass'"
            )
        if quantity == "mass" and np.isinf(request.t).any():
            raise InputError(
                "quantity 'mass' adds up over time and has no steady state; ask for a finite t"
            )
        return request

    @cached_property
    def points(self) -> Array:
        return np.unique(self.x)

    @cached_property
    def moments(self) -> Array:
        return np.unique(self.t)

    def blank(self) -> tuple[Array, Array]:
        """Values and estimates on (moments, points, species), with t = 0 filled in and the rest zero."""
        values = np.zeros((self.moments.size, self.points.size, len(self.model.species)))
        if self.moments[0] == 0 and self.quantity != "mass":
            model = self.model
            values[0] = model.initial[model.layer_of(self.points)]
        return values, np.zeros(values.shape)

    def as_asked(self, array: Array) -> Array:
        """From (moments, points, ...) to the caller's order."""
        if np.array_equal(self.points, self.x) and np.array_equal(self.moments, self.t):
            return array
        return array[
            np.ix_(np.searchsorted(self.moments, self.t), np.searchsorted(self.points, self.x))
        ]

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs(self.model, self.points, self.moments)

    @cached_property
    def input_concentration(self) -> float:
        """The rough size of the concentrations that the case puts in, however brief or thin they are."""
        return self.inputs.strongest()

    @cached_property
    def input_scale(self) -> float:
        """`input_concentration` in the units of the quantity asked for."""
        return self.input_concentration * self._per_concentration

    @cached_property
    def diluted_concentration(self) -> float:
        """`input_concentration` once dispersion has spread it as far as the points and times asked for."""
        return self.inputs.diluted()

    @cached_property
    def least_peak(self) -> float:
        return LEAST_PEAK * self.diluted_concentration * self._per_concentration

    @property
    def _per_concentration(self) -> float:
        return self.inputs.mass_per_concentration() if self.quantity == "mass" else 1.0

    def peak(self, values: Array) -> float:
        """What a solver's tolerance is a fraction of. A verdict on other results never takes the floor."""
        size = largest(values)
        return size if size >= LEAST_PEAK * self.input_scale else max(size, self.least_peak)

    def shortfall(self, values: Array, estimate: Array) -> str | None:
        """In words, how a result misses the tolerance; None if it does not."""
        worst = float(estimate.max())
        if not (
            math.isfinite(worst) and math.isfinite(values.max()) and math.isfinite(values.min())
        ):
            return "some values or their error estimates are not finite"
        peak = self.peak(values)
        if worst <= self.tolerance * peak:
            return None
        share = worst / peak if peak else math.inf
        return f"the estimated error is {share:.1e} of the peak, above the tolerance of {self.tolerance:g}"

    def answer(
        self, values: Array, estimate: Array, complaint: str | None, **work: Any
    ) -> Solution:
        """The solution in the caller's order. A complaint becomes a warning at the caller of `solve`."""
        if complaint:
            warn_of_result(AccuracyWarning(complaint), stacklevel=3)
        elif self.quantity == "resident" and (remark := self._negative_values(values, estimate)):
            warn_of_result(InputWarning(remark), stacklevel=3)
        species = tuple(self.model.species)
        arrays = self.as_asked(values), self.as_asked(estimate)
        return Solution(
            self.x,
            self.t,
            species,
            *arrays,
            self.quantity,
            peak=self.peak(values),
            accurate=not complaint,
            **work,
        )

    def _negative_values(self, values: Array, estimate: Array) -> str | None:
        """In words, the first species that is negative beyond its estimate; None if there is none."""
        if not values.min() < 0:
            return None
        negative = values < -(estimate + ROUNDING * largest(values))
        for species in np.flatnonzero(negative.any(axis=(0, 1))).tolist():
            own = np.where(negative[..., species], values[..., species], 0.0)
            time, point = divmod(int(own.argmin()), self.points.size)
            place = f"{own.min():.3g} at x = {self.points[point]:g}, t = {self.moments[time]:g}"
            cause = cause_of_negative_values(self.model, species)
            return f"{self.name}: the concentration of {self.model.species[species]} is negative ({place}). {cause}"
        return None


def largest(values: Array) -> float:
    """The largest finite size in an array, found without copying it unless some values are not finite."""
    size = max(values.max(initial=0.0), -values.min(initial=0.0))
    return float(
        size if math.isfinite(size) else np.abs(values[np.isfinite(values)]).max(initial=0.0)
    )

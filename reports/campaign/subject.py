"""A case under test, and the one rule by which two results are said to agree."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import semianalytic
from cases import Case, Solution
from cases.errors import holding_warnings
from cases.model.fields import Array
from cases.model.request import Request

from ..verdicts import FAIL, NOT_TESTED, PASS

SAFETY = 3.0  # estimates are not bounds
# Rewriting a case rounds its coefficients. A rate of 1e4 per run time that is off by 1e-16 moves the answer by 1e-12.
INPUT_ROUNDING = 1e-11
# A check that allows more than this share of the values compared has not tested them.
# It is set by the least exact witness, the grid.
RESOLUTION = 1e-2


class Finding(NamedTuple):
    """What one property found on one case.

    `error` is the largest difference and `resolution` the largest that was allowed, as fractions
    of the largest value compared. `share` is the most that any value uses of its own allowance.
    """

    error: float
    share: float
    resolution: float

    @property
    def passed(self) -> bool:
        """Nothing contradicts the property. That is evidence only if it was also `tested`."""
        return self.share <= 1

    @property
    def tested(self) -> bool:
        return self.resolution <= RESOLUTION

    @property
    def verdict(self) -> str:
        return FAIL if not self.passed else PASS if self.tested else NOT_TESTED


UNTESTED = Finding(error=0.0, share=0.0, resolution=np.inf)
BROKEN = Finding(error=np.inf, share=np.inf, resolution=0.0)


def agreement(difference: Array, estimate: Array | float, peak: float, compared: Array) -> Finding:
    """`compared` holds the values that were subtracted. The floored `peak` only sizes rounding."""
    finite = np.isfinite(difference).all() and np.isfinite(compared).all()
    if not finite or not np.all(estimate >= 0):
        return BROKEN
    size, scale = np.abs(difference), float(np.abs(compared).max())
    allowed = SAFETY * estimate + INPUT_ROUNDING * (peak or 1.0)
    with np.errstate(over="ignore"):
        share = float((size / allowed).max())
    resolution = float(np.max(allowed)) / scale if scale else np.inf
    return Finding(float(size.max()) / (scale or peak or 1.0), share, resolution)


def worst(*findings: Finding) -> Finding:
    """It passes if all of them pass, and is tested if all of them are."""
    return Finding(*(max(field) for field in zip(*findings, strict=True)))


def quietly(solver: Callable[..., Solution], case: Case, **settings: Any) -> Solution:
    """The properties read the estimates themselves."""
    with holding_warnings():
        return solver(case, **settings)


@dataclass(frozen=True)
class Subject:
    """`control` marks the case that working solvers resolve, by every route."""

    case: Case
    solver: Callable[..., Solution] = semianalytic.solve
    control: bool = False

    def solve(self, case: Case, **settings: Any) -> Solution:
        """The peak is worked out anew, so that the solver cannot widen its own allowance."""
        got = quietly(self.solver, case, **settings)
        request = Request.of(case, got.x, got.t, got.quantity, RESOLUTION)
        return replace(got, peak=request.peak(got.concentration))

    @cached_property
    def solution(self) -> Solution:
        return self.solve(self.case)

    def matches(self, values: Array, estimate: Array | float) -> Finding:
        own = self.solution
        difference = values - own.concentration
        return agreement(difference, estimate + own.error_estimate, own.peak, own.concentration)

    @cached_property
    def switches(self) -> Array:
        parts = [
            part
            for end in self.case.coefficients.conditions
            for signal in end.signals
            for part in signal
        ]
        return np.unique([0.0, *(time for part in parts for time in part.switches)])

    @cached_property
    def duration(self) -> float:
        return float(self.case.times().max())

    def steepness(self, lag: float) -> Array:
        """By layer, about the inverse of the shortest length over which the solution changes."""
        model = self.case.coefficients
        rates = np.abs(model.matrix).sum(axis=1) + model.retardation / lag
        steepest = (
            np.abs(model.velocity)[:, None] / model.dispersion + np.sqrt(rates / model.dispersion)
        ).max(axis=1)
        return steepest + 2 / model.thickness

    @cached_property
    def position_rounding(self) -> float:
        """What it costs to round a position, as moving the origin or an interface does."""
        model, own = self.case.coefficients, self.solution
        length = max(own.x.max(), model.edges[np.isfinite(model.edges)].max())
        return float(4e-16 * length * self.steepness(own.t.min()).max() * own.peak)

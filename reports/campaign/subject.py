"""A case under test, and the one rule by which two results are said to agree."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import semianalytic
from cases import AccuracyWarning, Case, Solution
from cases.fields import Array

SAFETY = 3.0  # estimates are not bounds
# Rewriting a case rounds its coefficients. A rate of 1e4 per run time that is off by 1e-16 moves the answer by 1e-12.
INPUT_ROUNDING = 1e-11


class Finding(NamedTuple):
    """`error` is a fraction of the peak, and `share` the most that any value uses of what it is allowed: 1 at most."""

    error: float
    share: float

    @property
    def passed(self) -> bool:
        return self.share <= 1


def agreement(difference: Array, estimate: Array | float, peak: float) -> Finding:
    size = np.nan_to_num(np.abs(difference), nan=np.inf, posinf=np.inf)
    peak = peak or 1.0
    with np.errstate(invalid="ignore"):
        share = np.nan_to_num(size / (SAFETY * estimate + INPUT_ROUNDING * peak), nan=np.inf, posinf=np.inf)
    return Finding(float(size.max(initial=0.0)) / peak, float(share.max(initial=0.0)))


def worst(*findings: Finding) -> Finding:
    return Finding(max(finding.error for finding in findings), max(finding.share for finding in findings))


def quietly(solver: Callable[..., Solution], case: Case, **settings: Any) -> Solution:
    """The properties read the estimates themselves."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return solver(case, **settings)


@dataclass(frozen=True)
class Subject:
    case: Case
    solver: Callable[..., Solution] = semianalytic.solve

    def solve(self, case: Case, **settings: Any) -> Solution:
        return quietly(self.solver, case, **settings)

    @cached_property
    def solution(self) -> Solution:
        return self.solve(self.case)

    def matches(self, values: Array, estimate: Array | float) -> Finding:
        own = self.solution
        return agreement(values - own.concentration, estimate + own.error_estimate, own.peak)

    @cached_property
    def switches(self) -> Array:
        parts = [part for end in self.case.coefficients.conditions for signal in end.signals for part in signal]
        return np.unique([0.0, *(time for part in parts for time in part.switches)])

    @cached_property
    def duration(self) -> float:
        return float(self.case.times().max())

    def steepness(self, lag: float) -> Array:
        """By layer, about the inverse of the shortest length over which the solution changes."""
        model = self.case.coefficients
        rates = np.abs(model.matrix).sum(axis=1) + model.retardation / lag
        steepest = (np.abs(model.velocity)[:, None] / model.dispersion + np.sqrt(rates / model.dispersion)).max(axis=1)
        return steepest + 2 / model.thickness

    @cached_property
    def position_rounding(self) -> float:
        """What it costs to round a position, as moving the origin or an interface does."""
        model, own = self.case.coefficients, self.solution
        length = max(own.x.max(), model.edges[np.isfinite(model.edges)].max())
        return float(4e-16 * length * self.steepness(own.t.min()).max() * own.peak)

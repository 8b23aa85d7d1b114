"""The reference at any pairs of a time and a position."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import semianalytic
from cases import Case, Solution
from cases.errors import holding_warnings
from cases.model.case import coefficients_of
from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from ...standard import source_peak

# A solve gives every point at every time. On a moving mesh most of that is not wanted, so times
# share a solve only while it gives at most this many values for each one wanted, or is small.
_MOST_SURPLUS = 4
_SMALL_SOLVE = 50_000


class Expected(NamedTuple):
    """The reference's values, and their estimated errors.

    `peak` is the solver's floored peak; `source_peak` has the floor of the undiluted input.
    """

    values: Array
    error: Array
    peak: float
    source_peak: float


class Sampler(NamedTuple):
    """A problem, the quantity wanted of it, and the solver for its reference.

    `solve` is called as `semianalytic.solve` is, with x, t and quantity.
    """

    problem: Case | Coefficients
    quantity: str
    solve: Callable[..., Solution]

    @property
    def model(self) -> Coefficients:
        return coefficients_of(self.problem)


def in_double_precision(tolerance: float) -> Callable[..., Solution]:
    return partial(semianalytic.solve, tolerance=tolerance)


def point_values(sampler: Sampler, t: Array, x: Array) -> Expected:
    """The reference at each (t, x), with axes (pair, species)."""
    problem, quantity, solve = sampler
    values, error = np.empty((2, t.size, len(problem.species)))
    peak = 0.0
    groups = [np.arange(t.size)]
    while groups:
        rows = groups.pop()
        times, when = np.unique(t[rows], return_inverse=True)
        points, where = np.unique(x[rows], return_inverse=True)
        if times.size * points.size > max(_MOST_SURPLUS * rows.size, _SMALL_SOLVE):
            early = when < times.size // 2
            groups += [rows[early], rows[~early]]
            continue
        with holding_warnings():  # the verdict weighs the estimate against its own tolerance
            solution = solve(problem, x=points, t=times, quantity=quantity)
        values[rows] = solution.concentration[when, where]
        error[rows] = solution.error_estimate[when, where]
        peak = max(peak, solution.peak)
    return Expected(values, error, peak, source_peak(problem, peak, x[:1], [t.max()], quantity))

"""The error of the time stepping, measured by solving one grid at two time tolerances.

Grids that share a solution also share most of their time error, so their differences cannot show
it. It is measured on the first grid to choose the tolerance, and again on the last: a fine grid
carries sharp fronts that a coarse one has lost, and its time error can be ten times larger.
"""

from dataclasses import dataclass, replace

import numpy as np

from cases.model.fields import Array

from ..grid.nodes import Grid
from ..single_grid.problem import GridSolution, Problem
from ..stepping.bdf import TIGHTEST, USUAL_ERROR, StepTolerance
from ..stepping.budget import Budget
from .comparison import Comparison

_FIRST_SHARE = 1e-3  # of the tolerance asked for: the first time tolerance to be tried
_LOOSEST = 1e-6  # and its upper limit
_LOOSER = 30.0  # the ratio of the two tolerances: enough for the looser one's error to dominate
_LEAST_RATIO = 4  # of two tolerances; any closer, and the difference that they make is scatter
_ORDER = 5 / 6  # the error of BDF goes as this power of its tolerance
_SCATTER = 3.0  # covers departures from that power, and the extrapolation's weights (under 2)
_SHARE = 0.6  # of the error allowed, which the time stepping may take
_MARGIN = 1.5  # a tightened tolerance aims this far below that, so that once is usually enough


@dataclass(frozen=True, eq=False)
class TimeControl:
    """BDF's tolerance, the concentration that its absolute part refers to, and its error."""

    tolerance: float
    unit: float
    error: Array
    given: bool  # by the caller, so that the tolerance may not change

    @property
    def step_tolerance(self) -> StepTolerance:
        return StepTolerance(self.tolerance, self.unit)

    def tightened(self, allowed: float) -> "TimeControl | None":
        """The control that should fit into the error allowed. None if this one does, or must do."""
        excess = self.error.max() / (_SHARE * allowed or 1.0)
        if self.given or not 1 < excess < np.inf or self.tolerance < _LEAST_RATIO * TIGHTEST:
            return None
        tolerance = max(self.tolerance / (_MARGIN * excess) ** (1 / _ORDER), TIGHTEST)
        expected = self.error * (tolerance / self.tolerance) ** _ORDER
        return replace(self, tolerance=tolerance, error=expected)


def calibrate(
    problem: Problem, grid: Grid, comparison: Comparison
) -> tuple[GridSolution, TimeControl]:
    """The solution on the first grid, and the control that gave it."""
    asked, given, scale = problem.request.tolerance, problem.time_tolerance, problem.scale
    tolerance = given or float(np.clip(asked * _FIRST_SHARE, TIGHTEST, _LOOSEST))
    looser = _LOOSER * tolerance
    rough = problem.solve_on(grid, StepTolerance(looser, scale.unit))
    rough_values = comparison.asked(rough.values)
    unknown = np.full(rough_values.shape, np.inf)
    control = TimeControl(tolerance, scale.unit_for(rough_values), unknown, bool(given))
    if rough.failure:
        return rough, control

    while True:
        solution = problem.solve_on(grid, control.step_tolerance)
        if solution.failure:
            return replace(rough, failure=solution.failure), replace(control, error=unknown)
        peak = scale.peak(comparison.asked(solution.values))
        difference = comparison.difference(solution.values, rough.values)
        measured = _error(difference, looser / control.tolerance)
        # Ripples can force short steps at both tolerances, and so hide the usual error.
        usual = USUAL_ERROR * control.tolerance * peak
        control = replace(control, error=np.maximum(measured, usual))
        tighter = control.tightened(asked * peak)
        if tighter is None:
            return solution, control
        if tighter.tolerance < control.tolerance / _LEAST_RATIO:
            looser, rough = control.tolerance, solution
        control = tighter


def remeasured(
    problem: Problem, grid: Grid, comparison: Comparison, values: Array, control: TimeControl
) -> TimeControl:
    """The control with the time error of a later grid's `values`, where that is the larger."""
    # An allowance of its own, so that the work running out does not leave a result unchecked.
    budget = Budget(problem.budget.limit)
    looser = replace(control.step_tolerance, relative=_LOOSER * control.tolerance)
    rough = replace(problem, budget=budget).solve_on(grid, looser)
    problem.budget.add(budget)
    if rough.failure:
        return replace(control, error=np.maximum(control.error, np.inf))
    measured = _error(comparison.difference(values, rough.values), _LOOSER)
    return replace(control, error=np.maximum(control.error, measured))


def _error(difference: Array, ratio: float) -> Array:
    """That of the tighter of two solutions, whose tolerances have this ratio."""
    return _SCATTER * difference / (ratio**_ORDER - 1)

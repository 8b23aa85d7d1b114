"""The error of the time stepping, measured by solving one grid at two time tolerances.

Grids that share a solution also share most of their time error, so their differences cannot show
it. It is measured on the first grid to choose the tolerance, and again on the last: a fine grid
carries sharp fronts that a coarse one has lost, and its time error can be ten times larger.
"""

from dataclasses import dataclass, replace

import numpy as np

from cases.model.fields import Array

from .grid import Grid
from .run import Job, Run
from .stepping import TIGHTEST, Budget
from .watch import Watch

_LOOSER = 30.0  # the ratio of the two tolerances: enough for the looser run's error to dominate
_ORDER = 5 / 6  # the error of BDF goes as this power of its tolerance
_SCATTER = 3.0  # covers departures from that power, and the extrapolation's weights (under 2)
USUAL_ERROR = 20.0  # tolerances. Ripples can force short steps at both, and hide this usual error
_SHARE = 0.6  # of the error allowed, which the time stepping may take


@dataclass(frozen=True, eq=False)
class TimeControl:
    """BDF's tolerance, the concentration that its absolute part refers to, and its error."""

    tolerance: float
    unit: float
    error: Array
    given: bool  # by the caller, so that the tolerance may not change

    def tightened(self, allowed: float) -> "TimeControl | None":
        """The control that should fit into the error allowed. None if this one does, or must do."""
        excess = self.error.max() / (_SHARE * allowed or 1.0)
        if self.given or not 1 < excess < np.inf or self.tolerance < 4 * TIGHTEST:
            return None
        tolerance = max(self.tolerance / (1.5 * excess) ** (1 / _ORDER), TIGHTEST)
        expected = self.error * (tolerance / self.tolerance) ** _ORDER
        return replace(self, tolerance=tolerance, error=expected)


def calibrate(job: Job, grid: Grid, watch: Watch, given: float | None) -> tuple[Run, TimeControl]:
    """The run on the first grid, and the control that gave it."""
    tolerance = given or float(np.clip(job.request.tolerance * 1e-3, TIGHTEST, 1e-6))
    looser = _LOOSER * tolerance
    rough = job.run(grid, looser, job.scale.unit, lenient=True)
    rough_values = watch.asked(rough.values)
    unknown = np.full(rough_values.shape, np.inf)
    control = TimeControl(tolerance, job.scale.unit_for(rough_values), unknown, bool(given))
    if rough.failure:
        return rough, control
    while True:
        run = job.run(grid, control.tolerance, control.unit, lenient=True)
        if run.failure:
            return replace(rough, failure=run.failure), replace(control, error=unknown)
        peak = job.scale.peak(watch.asked(run.values))
        error = _error(watch.change(run.values, rough.values), looser / control.tolerance)
        control = replace(control, error=np.maximum(error, USUAL_ERROR * control.tolerance * peak))
        if not (tighter := control.tightened(job.request.tolerance * peak)):
            return run, control
        if tighter.tolerance < control.tolerance / 4:  # closer than that, the difference is scatter
            looser, rough = control.tolerance, run
        control = tighter


def remeasured(job: Job, grid: Grid, watch: Watch, run: Run, control: TimeControl) -> TimeControl:
    """The control with the time error of `run`, on a later grid, where that is the larger."""
    # An allowance of its own, so that the work running out does not leave a result unchecked.
    budget = Budget(job.budget.limit, job.budget.progress)
    looser = _LOOSER * control.tolerance
    rough = replace(job, budget=budget).run(grid, looser, control.unit, lenient=True)
    job.budget.add(budget)
    error = np.inf if rough.failure else _error(watch.change(run.values, rough.values), _LOOSER)
    return replace(control, error=np.maximum(control.error, error))


def _error(change: Array, ratio: float) -> Array:
    """That of the tighter of two runs, from their difference and the ratio of their tolerances."""
    return _SCATTER * change / (ratio**_ORDER - 1)

"""Refines a graded grid by halving, and extrapolates (Romberg) until it meets the tolerance."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cases.model.fields import Array

from .run import Job, Run
from .stepping import Budget
from .time_error import TimeControl, calibrate, remeasured
from .watch import Watch

MOST_ENTRIES = 8_000_000  # nodes x species x (species + 4): about 800 MB of bands and states
_DEPTH = 3  # terms of the error series that are removed
_ROUNDING = 1e-13  # of the peak: what the interpolation and the extrapolation may lose
_RESTARTS = 2  # one nearly always does; the time error scatters, so it may take another
_RESTART_COST = 3.0  # runs on the finest grid: itself with shorter steps, those before, its check
_FOR_OWN_PEAK = 6.0  # times the work so far: what may go into a peak that is below the floor


def most_nodes(species: int) -> int:
    return MOST_ENTRIES // (species * (species + 4))


def refine(job: Job, time_tolerance: float | None) -> tuple[Run, Array]:
    """The extrapolated run, with the finest grid's mass balance, and its error estimate."""
    budget, before = job.budget, job.budget.spent
    run, estimate = _extrapolated(job, time_tolerance)
    scale = job.scale.lowered(run.values, estimate.max())
    if not scale or estimate.max() <= job.request.tolerance * scale.least_peak:
        return run, estimate
    limit = min(_FOR_OWN_PEAK * (budget.spent - before), budget.limit - budget.spent)
    extra = Budget(limit, budget.progress)
    finer, error = _extrapolated(replace(job, scale=scale, budget=extra), time_tolerance)
    budget.add(extra)
    return (finer, error) if error.max() < estimate.max() and not finer.failure else (run, estimate)


def _extrapolated(job: Job, time_tolerance: float | None) -> tuple[Run, Array]:
    counts = _affordable(job.grading.counts, job)
    first = job.grading.grid(counts)
    watch = Watch(job.domain, first, job.points)
    job = replace(job, points=watch.points)
    run, control = calibrate(job, first, watch, time_tolerance)
    table = _Romberg(job, watch, control, counts, run, [run.values]).settled()
    for _ in range(_RESTARTS):
        again = table.restarted()
        if not again or not (again := again.settled()).worst < table.worst:
            break
        table = again
    return replace(table.run, values=table.values), table.estimate


@dataclass(frozen=True, eq=False)
class _Romberg:
    """The last row of the table: `run` on `counts` cells by layer, and its extrapolations.

    `changes` are the last two differences between rows, and `cost` is the work that `run` took.
    """

    job: Job
    watch: Watch
    control: TimeControl
    counts: Array
    run: Run
    row: list[Array]
    changes: tuple[Array, ...] = ()
    cost: float = 0.0

    @property
    def values(self) -> Array:
        return self.watch.asked(self.row[-1])

    @cached_property
    def peak(self) -> float:
        return self.job.scale.peak(self.values)

    @property
    def allowed(self) -> float:
        return self.job.request.tolerance * self.peak

    @cached_property
    def noise(self) -> Array:
        """The errors that a finer grid does not lower."""
        return self.control.error + self.watch.asked(self.run.rounding[None])

    @cached_property
    def grid_error(self) -> Array:
        if len(self.changes) < 2:
            return np.full(self.values.shape, np.inf)
        return _remaining(self.changes[0], self.changes[1], self.noise.max(), len(self.row))

    @cached_property
    def estimate(self) -> Array:
        return self.grid_error + self.noise + _ROUNDING * self.peak

    @property
    def worst(self) -> float:
        return float(self.estimate.max())

    def settled(self) -> "_Romberg":
        """Halved for as long as that helps, with the time error measured on the last grid."""
        table = self
        while table._needs_halving():
            table = table._halved()
            if len(table.changes) == 2 and not table._needs_halving():
                grid = self.job.grading.grid(table.counts)
                control = remeasured(self.job, grid, self.watch, table.run, table.control)
                table = replace(table, control=control)
                if control.tightened(table.allowed):
                    break
        return table

    def restarted(self) -> "_Romberg | None":
        """A table that begins a few grids back, if shorter time steps are needed and affordable."""
        budget, control = self.job.budget, self.control.tightened(self.allowed)
        if self.worst <= self.allowed or self.run.failure or not control:
            return None
        needed = budget.spent + _RESTART_COST * self.cost
        if needed > budget.limit and self.grid_error.max() > self.allowed:
            return None
        budget.limit = max(budget.limit, needed)  # a grid that is fine enough is worth finishing
        counts = self.counts // 2 ** (len(self.row) - 1)
        run = self._run_on(counts, control)
        return _Romberg(self.job, self.watch, control, counts, run, [run.values])

    def _needs_halving(self) -> bool:
        if self.run.failure or 2 * self.counts.sum() >= most_nodes(self.job.domain.species.size):
            return False
        if len(self.changes) < 2:
            return True
        budget, noise = self.job.budget, self.noise.max()
        if self.worst <= self.allowed or budget.spent + 2 * self.cost > budget.limit:
            return False
        lost_in_noise = noise > self.allowed and self.grid_error.max() <= 3 * noise
        return not lost_in_noise

    def _halved(self) -> "_Romberg":
        counts, before = 2 * self.counts, self.job.budget.spent
        run = self._run_on(counts, self.control)
        if run.failure:
            return replace(self, run=replace(self.run, failure=run.failure))
        row = [run.values]
        for order, coarser in enumerate(self.row[:_DEPTH], 1):
            row.append(row[-1] + (row[-1] - coarser) / (4**order - 1))
        changes = (*self.changes[-1:], self.watch.change(row[-1], self.row[-1]))
        cost = self.job.budget.spent - before
        return replace(self, counts=counts, run=run, row=row, changes=changes, cost=cost)

    def _run_on(self, counts: Array, control: TimeControl) -> Run:
        grid = self.job.grading.grid(counts)
        return self.job.run(grid, control.tolerance, control.unit, lenient=True)


def _remaining(earlier: Array, latest: Array, noise: float, grids: int) -> Array:
    """The last change is about the error of the grid before, and is taken to shrink at half the rate seen so far.

    Three grids say little about that rate, since the first change is only of second order.
    """
    gain = earlier.max() / latest.max() if latest.max() > noise else 16.0
    return latest * (1 / min(gain / 2, 8.0 if grids > 3 else 2.0) if gain > 3 else 10.0)


def _affordable(counts: Array, job: Job) -> Array:
    """Fewer cells, if even the three grids that an estimate needs would be past the budget."""
    species = job.domain.species.size
    while counts.max() > 14:
        cells = int(counts.sum())
        steps = 10 * cells if np.isfinite(job.times[0]) else 10
        if (
            4 * cells < most_nodes(species)
            and steps * job.budget.step_cost(8 * cells * species, species) < job.budget.limit
        ):
            break
        counts = np.maximum(counts * 3 // 4, 7)
    return counts

"""Halves a graded grid, and extrapolates, until the result meets the tolerance:

error estimate = grid error + time error + rounding
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cases.model.fields import Array

from ..grid.grading import LEAST_CELLS
from ..single_grid.problem import GridSolution, Problem
from ..stepping.budget import Budget, step_cost
from ..stepping.steady import DIRECT_STEPS
from .comparison import Comparison
from .romberg import next_row, remaining_error
from .time_error import TimeControl, calibrate, remeasured

_MOST_ENTRIES = 8_000_000  # nodes x species x (species + 4): about 800 MB of bands and states
_ROUNDING = 1e-13  # of the peak: what the interpolation and the extrapolation may lose
_RESTARTS = 2  # one nearly always does; the time error scatters, so it may take another
_RESTART_COST = 3.0  # solves on the finest grid: itself with shorter steps, those before, its check
_FOR_OWN_PEAK = 6.0  # times the work so far: what may go into a peak that is below the floor
_WITHIN_NOISE = 3  # a grid error of no more than this many times the noise may be noise itself
_STEPS_PER_CELL = 10  # of the first grid: a guess at the time steps, before any is taken


def most_nodes(species: int) -> int:
    return _MOST_ENTRIES // (species * (species + 4))


def refine(problem: Problem) -> tuple[GridSolution, Array]:
    """The extrapolated solution, with the finest grid's mass balance, and its error estimate."""
    budget = problem.budget
    spent_before = budget.spent
    solution, estimate = _extrapolated(problem)
    lowered = problem.scale.lowered(solution.values, estimate.max())
    if not lowered or estimate.max() <= problem.request.tolerance * lowered.least_peak:
        return solution, estimate

    # The peak is below the floor that the tolerance referred to, so aim at the peak itself.
    limit = min(_FOR_OWN_PEAK * (budget.spent - spent_before), budget.limit - budget.spent)
    extra = Budget(limit, budget.progress)
    finer, finer_estimate = _extrapolated(replace(problem, scale=lowered, budget=extra))
    budget.add(extra)
    if finer_estimate.max() < estimate.max() and not finer.failure:
        return finer, finer_estimate
    return solution, estimate


def _extrapolated(problem: Problem) -> tuple[GridSolution, Array]:
    counts = _first_counts(problem)
    grid = problem.grading.grid(counts)
    comparison = Comparison(problem.domain, grid, problem.points)
    problem = replace(problem, points=comparison.points)
    first, control = calibrate(problem, grid, comparison)
    table = _Table(problem, comparison, control, counts, first, [first.values]).refined()
    for _ in range(_RESTARTS):
        restarted = table.restarted()
        if restarted is None:
            break
        restarted = restarted.refined()
        if not restarted.worst < table.worst:
            break
        table = restarted
    return replace(table.finest, values=table.values), table.estimate


@dataclass(frozen=True, eq=False)
class _Table:
    """Romberg's table as far as its last `row`, which comes from `finest`, on `counts` cells.

    `changes` are the last two differences between rows, and `cost` is the work that `finest` took.
    """

    problem: Problem
    comparison: Comparison
    control: TimeControl
    counts: Array
    finest: GridSolution
    row: list[Array]
    changes: tuple[Array, ...] = ()
    cost: float = 0.0

    @property
    def values(self) -> Array:
        return self.comparison.asked(self.row[-1])

    @cached_property
    def peak(self) -> float:
        return self.problem.scale.peak(self.values)

    @property
    def allowed(self) -> float:
        return self.problem.request.tolerance * self.peak

    @cached_property
    def noise(self) -> Array:
        """The errors that a finer grid does not lower."""
        return self.control.error + self.comparison.asked(self.finest.rounding[None])

    @cached_property
    def grid_error(self) -> Array:
        if len(self.changes) < 2:
            return np.full(self.values.shape, np.inf)
        earlier, latest = self.changes
        return remaining_error(earlier, latest, self.noise.max(), len(self.row))

    @cached_property
    def estimate(self) -> Array:
        return self.grid_error + self.noise + _ROUNDING * self.peak

    @property
    def worst(self) -> float:
        return float(self.estimate.max())

    def refined(self) -> "_Table":
        """Halved for as long as that helps, with the time error measured on the last grid."""
        table = self
        while table._needs_halving():
            table = table._halved()
            if len(table.changes) == 2 and not table._needs_halving():
                table = table._remeasured()
                if table.control.tightened(table.allowed):
                    break
        return table

    def restarted(self) -> "_Table | None":
        """A table that begins a few grids back, if shorter time steps are needed and affordable."""
        budget = self.problem.budget
        control = self.control.tightened(self.allowed)
        if self.worst <= self.allowed or self.finest.failure or not control:
            return None
        needed = budget.spent + _RESTART_COST * self.cost
        if needed > budget.limit and self.grid_error.max() > self.allowed:
            return None
        budget.limit = max(budget.limit, needed)  # a grid that is fine enough is worth finishing
        counts = self.counts // 2 ** (len(self.row) - 1)
        first = self._solve_on(counts, control)
        return _Table(self.problem, self.comparison, control, counts, first, [first.values])

    def _needs_halving(self) -> bool:
        too_many_nodes = 2 * self.counts.sum() >= most_nodes(self.problem.domain.species_count)
        if self.finest.failure or too_many_nodes:
            return False
        if len(self.changes) < 2:
            return True
        budget = self.problem.budget
        too_costly = budget.spent + 2 * self.cost > budget.limit
        if self.worst <= self.allowed or too_costly:
            return False
        noise = self.noise.max()
        lost_in_noise = noise > self.allowed and self.grid_error.max() <= _WITHIN_NOISE * noise
        return not lost_in_noise

    def _halved(self) -> "_Table":
        counts = 2 * self.counts
        spent_before = self.problem.budget.spent
        finer = self._solve_on(counts, self.control)
        if finer.failure:
            return replace(self, finest=replace(self.finest, failure=finer.failure))
        row = next_row(self.row, finer.values)
        change = self.comparison.difference(row[-1], self.row[-1])
        changes = (*self.changes[-1:], change)
        cost = self.problem.budget.spent - spent_before
        return replace(self, counts=counts, finest=finer, row=row, changes=changes, cost=cost)

    def _remeasured(self) -> "_Table":
        grid = self.problem.grading.grid(self.counts)
        control = remeasured(self.problem, grid, self.comparison, self.finest.values, self.control)
        return replace(self, control=control)

    def _solve_on(self, counts: Array, control: TimeControl) -> GridSolution:
        return self.problem.solve_on(self.problem.grading.grid(counts), control.step_tolerance)


def _first_counts(problem: Problem) -> Array:
    """The grading's cells by layer, or fewer if the budget would not reach to an estimate."""
    counts = problem.grading.counts
    while counts.max() > 2 * LEAST_CELLS and not _affordable(problem, int(counts.sum())):
        counts = np.maximum(counts * 3 // 4, LEAST_CELLS)
    return counts


def _affordable(problem: Problem, cells: int) -> bool:
    """An estimate needs three grids. The last has 4 times the cells, and all have under 8 times."""
    species = problem.domain.species_count
    steps = DIRECT_STEPS if problem.steady else _STEPS_PER_CELL * cells
    cost = steps * step_cost(8 * cells * species, species)
    return 4 * cells < most_nodes(species) and cost < problem.budget.limit

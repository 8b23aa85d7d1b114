"""Halves a graded grid, and extrapolates, until the result meets the tolerance:

error estimate = grid error + time error + rounding

With each halving, every cell of a block gains terms. So the grid error includes the blocks'.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cases.model.fields import Array
from cases.progress import counted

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
_LEAST_TERMS = 3  # in a cell of a block, on the first grid: about four digits
_MORE_TERMS = 2  # at each halving. One may gain only 7, and the estimate counts on 16
_DIGITS_GAINED = 2  # at least, by the terms that the next two grids add
_DWARFED = 1000  # a grid error this many times the time error hides it, even if that grows tenfold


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
    extra = Budget(limit)
    finer, finer_estimate = _extrapolated(replace(problem, scale=lowered, budget=extra))
    budget.add(extra)
    if finer_estimate.max() < estimate.max() and not finer.failure:
        return finer, finer_estimate
    return solution, estimate


def _extrapolated(problem: Problem) -> tuple[GridSolution, Array]:
    terms = _first_terms(problem.request.tolerance)
    counts = _first_counts(problem, terms)
    grid = problem.grading.grid(counts, terms)
    comparison = Comparison(problem.domain, grid, problem.points)
    problem = replace(problem, points=comparison.points)
    first, control = calibrate(problem, grid, comparison)
    table = _Table(problem, comparison, control, counts, terms, first, [first.values]).refined()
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

    Each cell of its blocks has `terms`. `changes` are the last two differences between rows, and
    `cost` is the work that `finest` took.
    """

    problem: Problem
    comparison: Comparison
    control: TimeControl
    counts: Array
    terms: int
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
        most = _halvings_that_fit(self.problem, self.counts, self.terms)
        for left in counted(range(most)[::-1]):
            if not table._needs_halving():
                break
            table = table._halved()
            if len(table.changes) == 2 and (not left or not table._needs_halving()):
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
        halvings = len(self.row) - 1
        counts, terms = self.counts // 2**halvings, self.terms - _MORE_TERMS * halvings
        grid = self.problem.grading.grid(counts, terms)
        first = self.problem.solve_on(grid, control.step_tolerance)
        return _Table(self.problem, self.comparison, control, counts, terms, first, [first.values])

    def _needs_halving(self) -> bool:
        if self.finest.failure:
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
        counts, terms = 2 * self.counts, self.terms + _MORE_TERMS
        spent_before = self.problem.budget.spent
        grid = self.problem.grading.grid(counts, terms)
        finer = self.problem.solve_on(grid, self.control.step_tolerance, main=True)
        if finer.failure:
            return replace(self, finest=replace(self.finest, failure=finer.failure))
        row = next_row(self.row, finer.values)
        change = self.comparison.difference(row[-1], self.row[-1])
        changes = (*self.changes[-1:], change)
        cost = self.problem.budget.spent - spent_before
        return replace(
            self, counts=counts, terms=terms, finest=finer, row=row, changes=changes, cost=cost
        )

    def _remeasured(self) -> "_Table":
        if (self.grid_error > _DWARFED * self.control.error).all() and self.worst > self.allowed:
            return self
        grid = self.problem.grading.grid(self.counts, self.terms)
        control = remeasured(self.problem, grid, self.comparison, self.finest.values, self.control)
        return replace(self, control=control)


def _first_terms(tolerance: float) -> int:
    """A term gains about a digit."""
    return max(round(-np.log10(max(tolerance, _ROUNDING))) - _DIGITS_GAINED, _LEAST_TERMS)


def _first_counts(problem: Problem, terms: int) -> Array:
    """The grading's cells by layer, or fewer if the budget would not reach to an estimate."""
    counts = problem.grading.counts
    while counts.max() > 2 * LEAST_CELLS and not _affordable(problem, counts, terms):
        counts = np.maximum(counts * 3 // 4, LEAST_CELLS)
    return counts


def _affordable(problem: Problem, counts: Array, terms: int) -> bool:
    """An estimate needs three grids. The last has 4 times the cells, and all have under 8 times."""
    blocks = problem.grading.blocks._replace(terms=terms + 2 * _MORE_TERMS)
    steps = DIRECT_STEPS if problem.steady else _STEPS_PER_CELL * int(counts.sum())
    work = steps * step_cost(problem.domain.model, 8 * counts, blocks)
    return _halvings_that_fit(problem, counts, terms) >= 2 and work < problem.budget.limit


def _halvings_that_fit(problem: Problem, counts: Array, terms: int) -> int:
    """How often a grid can be halved within the memory allowed."""
    most, halvings = most_nodes(problem.domain.species_count), 0
    while True:
        counts, terms = 2 * counts, terms + _MORE_TERMS
        if counts.sum() >= most or not problem.stores_fit(counts, terms):
            return halvings
        halvings += 1

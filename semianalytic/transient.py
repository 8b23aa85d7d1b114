"""The default solution at finite times: the `auto` inversion, with remedies as needed."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from cases.model.fields import Array

from .estimate.decay import line_for_decay
from .estimate.remedies import (
    PROGRESS,
    Remedy,
    Trial,
    inaccurate_species,
    may_help,
    meets,
    remedies,
    way_needed,
)
from .estimate.total import with_unseen_errors
from .inversion.auto import Contour, Goal, Line
from .problem import Block, Problem
from .sources.boundary_data import Source, Sources, held_at_zero
from .sources.even_records import EvenRecord, even_records
from .transform import singularities
from .transform.eigenvectors import RouteError
from .transform.laplace import Transform
from .transform.routes import Kernel
from .window_sums import Inversion

_FAINTEST = 1e-3  # of the least peak: a result that is small everywhere is worked for down to this
_TINY = np.finfo(float).tiny
_MOST_CROSSINGS = 1e13  # of a layer, after which only doubling keeps what it holds or produces
_MOVES_LEFT = 3  # of the line, for a solution that dies away
_ROWS_PER_TIME = 4  # each block sums all of a table's rows, so it takes enough times to repay that
_ROWS_PER_ENTRY = 8  # of a table: they cost as much at a node as one entry of the general route


def solve_transient(problem: Problem) -> Iterator[Block]:
    request, column = problem.request, problem.column
    growth_rates = _growth_rates(problem)
    goal = Goal(request.tolerance, partial(request.floored, share=_FAINTEST), np.zeros(column.size))
    if request.scale:
        goal = replace(goal, floored=request.floored, own_peak=None)

    until = problem.times[-1]
    sources = Sources.up_to(column, until)
    records = even_records(sources, problem.times)
    if _rows_outweigh_the_kernel(problem, sources):
        problem = replace(problem, kernels=problem.kernels[1:])
    if _contents_would_cancel(problem):
        problem = replace(problem, kernels=problem.kernels[-2:])

    for when, where in _blocks(problem, sources, records):
        part, points = replace(problem, times=problem.times[when]), request.points[where]
        begun = sources if part.times[-1] == until else Sources.up_to(column, part.times[-1])
        block = _BlockSolver(part, points, begun, records)
        best = block.solve(growth_rates, goal)
        if records and inaccurate_species(best, goal).any():  # the FFT rounds all times alike
            spent, block = block.evaluations, _BlockSolver(part, points, begun, {})
            best = block.solve(growth_rates, goal)
            block.evaluations += spent
        yield Block(when, where, best.values, best.error, block.route, block.evaluations)


def _blocks(
    problem: Problem, sources: Sources, records: dict[Source, EvenRecord]
) -> Iterator[tuple[slice, slice]]:
    """A convolution gives every time at once."""
    times, species = problem.times.size, problem.column.size
    if records:
        lags = max(record.lags.size for record in records.values())
        return problem.blocks(times, species * math.ceil(lags / times), together=times)
    return problem.blocks(times, species, together=sources.table_rows // _ROWS_PER_TIME)


def _rows_outweigh_the_kernel(problem: Problem, sources: Sources) -> bool:
    """Then eigenvectors save little, and a second sum to mend their rounding would cost much."""
    layers, species = problem.column.dispersion.shape
    if species == 1 or problem.kernels[0].route == problem.kernels[-1].route:
        return False
    entries = species * (layers * species + problem.request.points.size)
    return sources.table_rows > _ROWS_PER_ENTRY * entries


def _contents_would_cancel(problem: Problem) -> bool:
    """A particular solution grows as t. Once it rounds to 0, no estimate shows the loss."""
    column = problem.column
    thickness = column.thickness[:, None]
    speed = column.dispersion / thickness + np.abs(column.velocity)[:, None]
    crossings = problem.times[-1] * (speed / thickness / column.retardation).max()
    return column.filled and crossings > _MOST_CROSSINGS


def _growth_rates(problem: Problem) -> list[float]:
    """Where the line may start.

    Growth that the flow flushes out leaves no singularity, but points that the flow has not reached
    need the line past it. Where the two differ by less than an e-fold, one line serves.
    """
    until = problem.times[-1]
    growth = singularities.abscissa(problem.column, until)
    local = singularities.local_growth(problem.column) if growth else 0.0
    if local <= growth:
        return [growth]
    return [local] if (local - growth) * until < 1 else [growth, local]


class _BlockSolver:
    """Some times and points. `route` is that of the most careful kernel whose values were kept."""

    def __init__(
        self, problem: Problem, points: Array, sources: Sources, records: dict[Source, EvenRecord]
    ) -> None:
        self.problem, self.points, self.sources, self.records = problem, points, sources, records
        self.route, self.evaluations = problem.kernels[0].route, 0
        self.best: Trial | None = None

    def solve(self, growth_rates: list[float], goal: Goal) -> Trial:
        problem = self.problem
        to_try = remedies(problem.kernels)
        for remedy, growth in product(to_try, growth_rates):
            best = self.best
            if best and (problem.order or not best.settled or meets(best, goal)):
                break
            if best is None or may_help(remedy, best, goal, problem):
                self._improve(remedy, growth, goal)
            if remedy.line is Line.FAR and growth == 0:
                self._follow_decay(remedy.kernel, goal)
        assert self.best is not None
        return self.best

    def _follow_decay(self, kernel: Kernel, goal: Goal) -> None:
        """Move the line to the left for as long as that helps a faint species."""
        last_growth = 0.0
        for move in range(_MOVES_LEFT):
            best = self.best
            assert best is not None
            inaccurate = inaccurate_species(best, goal)
            helped = inaccurate & np.greater(best.gain, PROGRESS)
            if not (helped if move else inaccurate).any():
                return
            by_time_and_species = best.error.max(axis=1) / (goal.own + _TINY)
            shortfall = by_time_and_species[:, inaccurate].max(axis=1)
            growth = line_for_decay(self.problem, shortfall, last_growth)
            if growth is None:
                return
            self._improve(Remedy(kernel, Line.NEAR), growth, goal)
            last_growth = growth

    def _improve(self, remedy: Remedy, growth: float, goal: Goal) -> None:
        problem, best = self.problem, self.best
        contour = Contour(problem.request.tolerance, growth, remedy.line, problem.order)
        if remedy.partway and best:
            contour = replace(contour, way=way_needed(best, goal))
        ceiling = goal.by_species(best.largest) if best else np.inf
        try:
            trial = self._try(remedy, contour, replace(goal, ceiling=ceiling))
        except RouteError:
            if len(problem.kernels) == 1 and growth >= 0:
                raise
            return
        used = best is None or not (best.error <= trial.error).all()
        if used and remedy.kernel.route == "general":
            self.route = "general"
        self.best = best.improved_by(trial) if best else trial
        goal.observe(self.best.values, self.best.error)

    def _try(self, remedy: Remedy, contour: Contour, goal: Goal) -> Trial:
        problem, points = self.problem, self.points
        request, column, times = problem.request, problem.column, problem.times
        data = self.sources.boundary_data()
        transform = Transform(column, remedy.kernel, points, request.quantity, data)
        sums = Inversion(transform, contour, goal).of(self.sources, times, self.records)
        self.evaluations += transform.evaluations
        sums = with_unseen_errors(problem, contour, sums, transform.condition)
        if contour.order is None:
            held = held_at_zero(column, request.quantity, times, points)
            for array in (sums.values, sums.error, sums.aliasing, sums.irreducible):
                array[held] = 0.0
        return Trial(
            sums.values,
            sums.error,
            sums.aliasing,
            sums.irreducible,
            sums.settled,
            remedy,
            transform.evaluations,
        )

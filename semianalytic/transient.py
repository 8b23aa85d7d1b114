"""The default solution at finite times: the `auto` inversion, with remedies as needed."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from cases import Table
from cases.model.fields import Array
from cases.model.request import LEAST_PEAK

from .estimate.aliasing import unseen_aliasing
from .estimate.decay import line_for_decay
from .estimate.eigenvectors import unseen_rounding
from .estimate.remedies import PROGRESS, Remedy, Trial, may_help, remedies, short_species
from .estimate.truncation import unseen_truncation
from .inversion.auto import Contour, Goal, Integrand, integrate
from .problem import Block, Problem
from .sources.boundary_data import Sources, all_sources, held_at_zero
from .sources.lag_windows import plan_windows
from .transform import singularities
from .transform.eigenvectors import RouteError
from .transform.laplace import Transform
from .transform.routes import Kernel

_FAINTEST = 1e-3  # of the least peak: a result that is small everywhere is worked for down to this
_TINY = np.finfo(float).tiny
_MOVES_LEFT = 3  # of the line, for a solution that dies away
_LEAST_ERROR = 5e-14  # of a value: a few perturbed nodes cannot vouch for less


def solve_transient(problem: Problem) -> Iterator[Block]:
    request, column = problem.request, problem.column
    parts = [source.part for source in all_sources(column)]
    table_rows = sum(len(part.times) for part in parts if isinstance(part, Table))
    growth_rates = _growth_rates(problem)
    goal = Goal(request.tolerance, _FAINTEST * request.least_peak, np.zeros(column.size))

    for when, where in problem.blocks(problem.times.size, column.size, table_rows):
        block = _BlockSolver(replace(problem, times=problem.times[when]), request.points[where])
        best = block.solve(growth_rates, goal)
        yield Block(when, where, best.values, best.error, block.route, block.evaluations)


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

    def __init__(self, problem: Problem, points: Array) -> None:
        self.problem, self.points = problem, points
        self.sources = Sources.up_to(problem.column, problem.times[-1])
        self.route, self.evaluations = problem.kernels[0].route, 0
        self.best: Trial | None = None

    def solve(self, growth_rates: list[float], goal: Goal) -> Trial:
        problem, least_peak = self.problem, self.problem.request.least_peak
        for remedy, growth in product(remedies(problem.kernels), growth_rates):
            best = self.best
            if best and (problem.order or not best.settled):
                break
            if best is None or may_help(remedy, best, goal, least_peak):
                self._improve(remedy, growth, goal)
            if remedy.shape == "steep" and growth == 0:
                self._follow_decay(remedy.kernel, goal)
        assert self.best is not None
        return self.best

    def _follow_decay(self, kernel: Kernel, goal: Goal) -> None:
        """Move the line to the left for as long as that helps a faint species."""
        line: float | None = 0.0
        for _ in range(_MOVES_LEFT):
            best = self.best
            if best is None or line is None or not (short := short_species(best, goal)).any():
                return
            if line < 0 and not (short & np.greater(best.gain, PROGRESS)).any():
                return
            shortfall = (best.error.max(axis=1) / (goal.own + _TINY))[:, short].max(axis=1)
            if (line := line_for_decay(self.problem, shortfall, line)) is not None:
                self._improve(Remedy(kernel, "gentle"), line, goal)

    def _improve(self, remedy: Remedy, growth: float, goal: Goal) -> None:
        problem, best = self.problem, self.best
        contour = Contour(problem.request.tolerance, growth, remedy.shape, problem.order)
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
        integrand = Integrand(transform.sums, transform.batch_size)

        totals: Array = np.zeros((5, times.size, points.size * column.size))
        settled = True
        for rows, window in plan_windows(self.sources, times):
            past_poles = replace(contour, growth=max(contour.growth, window.growth))
            sums = integrate(integrand, window, past_poles, goal)
            totals[:, rows] += sums.values, sums.error, sums.truncation, sums.aliasing, sums.lasting
            settled = settled and sums.settled
        self.evaluations += transform.evaluations
        totals = totals.reshape(5, times.size, points.size, column.size)
        values, error, truncation, aliasing, lasting = totals

        peaks = goal.by_species(np.fmax(np.abs(values) - error, 0))
        if transform.condition > 1:
            peak = max(peaks.max(), request.least_peak / LEAST_PEAK)
            error += unseen_rounding(np.fmax(error - lasting, 0), transform.condition, peak)
        unseen = unseen_aliasing(problem, contour, aliasing, peaks)
        aliasing += unseen
        error += unseen + unseen_truncation(truncation)
        np.maximum(error, _LEAST_ERROR * np.abs(values), out=error)
        error[np.isnan(error + values)] = np.inf
        if contour.order is None:
            totals[:, held_at_zero(column, request.quantity, times, points)] = 0.0
        return Trial(values, error, aliasing, lasting, settled, remedy)

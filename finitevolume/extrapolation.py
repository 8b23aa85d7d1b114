"""Refines a graded grid by halving, and extrapolates (Romberg) until the estimate meets the tolerance.

Grids that share a solution also share most of their time error, so their differences cannot show it. It is measured
apart, by solving the first grid at two time tolerances.
"""

from dataclasses import replace

import numpy as np

from cases.fields import Array

from .forcing import switches
from .grading import Grading
from .grid import Grid
from .run import Job, Run
from .stepping import TIGHTEST
from .watch import Watch

MOST_ENTRIES = 8_000_000  # nodes x species x (species + 4): about 800 MB of bands and states
_DEPTH = 3  # terms of the error series that are removed


def grading_for(job: Job) -> Grading:
    if np.isinf(job.times[0]):
        return Grading(job.domain, np.inf, np.inf)
    starts = switches(job.domain, job.times[-1])
    return Grading(job.domain, (job.times - starts[np.searchsorted(starts, job.times) - 1]).min(), job.times[-1])


def most_nodes(species: int) -> int:
    return MOST_ENTRIES // (species * (species + 4))


def refine(job: Job, time_tolerance: float | None) -> tuple[Run, Array]:
    """The extrapolated run, with the finest grid's mass balance, and its error estimate."""
    request, budget, species = job.request, job.budget, job.domain.species.size
    grading = grading_for(job)
    counts = _affordable(grading.counts, job)
    first = grading.grid(counts)
    watch = Watch(job.domain, first, job.points)
    job = replace(job, points=watch.points)
    run, time_error, tolerance, unit = _calibrate(job, first, watch, time_tolerance)
    row = [run.values]
    changes: list[Array] = []
    estimate, cost = np.full(time_error.shape, np.inf), 0.0
    while not run.failure and 2 * counts.sum() < most_nodes(species):
        if len(changes) >= 2 and budget.spent + 2 * cost > budget.limit:
            break
        counts, before = 2 * counts, budget.spent
        finer = job.run(grading.grid(counts), tolerance, unit, lenient=True)
        if finer.failure:
            run = replace(run, failure=finer.failure)
            break
        cost, new = budget.spent - before, [finer.values]
        for order, coarser in enumerate(row[:_DEPTH], 1):
            new.append(new[-1] + (new[-1] - coarser) / (4**order - 1))
        changes = [*changes[-1:], watch.change(new[-1], row[-1])]
        row, run = new, replace(finer, values=new[-1])
        if len(changes) == 2:
            grid_error, peak = (
                _remaining(changes[0], changes[1], time_error.max(), len(row)),
                request.peak(watch.asked(run.values)),
            )
            estimate, allowed = grid_error + time_error + 1e-13 * peak, request.tolerance * peak
            if estimate.max() <= allowed or (time_error.max() > allowed and grid_error.max() <= 3 * time_error.max()):
                break
    return replace(run, values=watch.asked(run.values)), estimate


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


def _calibrate(job: Job, grid: Grid, watch: Watch, given: float | None) -> tuple[Run, Array, float, float]:
    """The run on the first grid, its time error, and the time tolerance and concentration unit that gave it."""
    request = job.request
    unit = request.input_concentration or 1.0
    tolerance = given or float(np.clip(request.tolerance * 1e-3, TIGHTEST, 1e-6))
    looser, rough = 30 * tolerance, job.run(grid, 30 * tolerance, unit, lenient=True)
    unknown = np.full(watch.asked(rough.values).shape, np.inf)
    if rough.failure:
        return rough, unknown, tolerance, unit
    if request.input_scale:
        unit *= min(1.0, request.peak(watch.asked(rough.values)) / request.input_scale)
    while True:
        run = job.run(grid, tolerance, unit, lenient=True)
        if run.failure:
            return replace(rough, failure=run.failure), unknown, tolerance, unit
        # The error of BDF goes as the tolerance to the power 5/6. The factor 3 covers its scatter between grids.
        error = 3 * watch.change(run.values, rough.values) / ((looser / tolerance) ** (5 / 6) - 1)
        # Ripples on a coarse grid can force shorter steps than finer grids will take, and hide the usual error.
        peak = request.peak(watch.asked(run.values))
        error = np.maximum(error, 20 * tolerance * peak)
        excess = error.max() / (0.6 * request.tolerance * peak or 1.0)
        if given or not excess > 1 or tolerance < 4 * TIGHTEST:
            return run, error, tolerance, unit
        tighter = max(tolerance / (1.5 * excess) ** 1.2, TIGHTEST)
        if tighter < tolerance / 4:
            looser, rough = tolerance, run
        tolerance = tighter

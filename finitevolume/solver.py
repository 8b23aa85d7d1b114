"""The finite-volume solver's front door."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cases import Case, InputError, MassBalance, NoSteadyStateError, Solution
from cases.model import fields
from cases.model.coefficients import Coefficients
from cases.model.request import Request, largest

from .domain import REMOTE, bounded
from .extrapolation import most_nodes, refine
from .grid import share_out, uniform
from .run import Job, Run
from .scale import Scale
from .steady import ENDLESS
from .stepping import TIGHTEST, Budget
from .time_error import USUAL_ERROR

_WORK = 2.5e9  # about two minutes on one core
_FIT_PECLET = 2.0  # above it, central differences oscillate


def solve(
    case: Case | Coefficients,
    *,
    x: ArrayLike | None = None,
    t: ArrayLike | None = None,
    nodes: int | None = None,
    time_tolerance: float | None = None,
    tolerance: float | None = None,
    quantity: str = "resident",
    effort: float = 1.0,
    progress: Callable[[float], object] | None = None,
) -> Solution:
    """Solve a case by finite volumes. `x` and `t` default to the case's own.

    Without `nodes`, graded grids are refined and extrapolated to `tolerance` (1e-6 of the peak), within `effort` times
    the usual work. With `nodes`, there is one solve on an even grid at `time_tolerance` (1e-9), and the estimate is
    NaN. A miss, or a cell Peclet number above 2, is an AccuracyWarning. `progress` is called with the fraction of the
    current grid's run that is done.
    """
    request = Request.of(case, x, t, quantity, 1e-6 if tolerance is None else tolerance)
    if (
        time_tolerance is not None
        and not TIGHTEST <= fields.positive("time_tolerance", time_tolerance) <= 0.1
    ):
        raise InputError(f"time_tolerance must be from {TIGHTEST:g} to 0.1, got {time_tolerance:g}")
    if nodes is not None:
        if tolerance is not None:
            raise InputError(
                "give nodes or tolerance, not both: with nodes there is one solve, at time_tolerance"
            )
        nodes = fields.whole(
            "nodes", nodes, request.model.thickness.size + 1, most_nodes(len(request.model.species))
        )
    budget = Budget(
        fields.positive("effort", effort) * _WORK if nodes is None else np.inf, progress
    )

    values, estimate = request.blank()
    accounts, initial = (
        np.zeros((request.moments.size, 4, len(request.model.species))),
        np.zeros(len(request.model.species)),
    )
    complaints, finest = [], nodes
    finite = (request.moments > 0) & np.isfinite(request.moments)
    for rows in (np.flatnonzero(np.isinf(request.moments)), np.flatnonzero(finite)):
        if not rows.size or not request.model.fed().any():
            continue
        times = request.moments[rows]
        domain = bounded(request.model, request.points[-1], times[-1])
        job = Job(request, domain, times, request.points, budget, Scale.of(request))
        with np.errstate(all="ignore"):  # overflow shows as a failure of the run
            if job.domain.remote:
                _require_limit(job)
            run, error = (
                refine(job, time_tolerance)
                if nodes is None
                else (_once(job, nodes, time_tolerance), np.nan)
            )
        cells = np.ix_(rows, np.arange(request.points.size), job.domain.species)
        values[cells], estimate[cells] = run.values, error
        accounts[np.ix_(rows, np.arange(4), job.domain.species)], initial[job.domain.species] = (
            run.accounts,
            run.initial_mass,
        )
        finest = max(finest or 0, run.nodes)
        complaints += [run.failure] if run.failure else []

    if nodes is not None:
        estimate[:] = np.nan
    elif shortfall := request.shortfall(values, estimate):
        complaints = [
            shortfall,
            *complaints,
            "raise effort or tolerance, or use the semi-analytical solver",
        ]
    complaint = (
        f"{request.name}: with finite volumes, {'; '.join(complaints)}" if complaints else None
    )
    balance = MassBalance(
        initial, *accounts[np.searchsorted(request.moments, request.t)].swapaxes(0, 1)
    )
    work = {"nodes": finest, "steps": budget.steps, "mass_balance": balance}
    return request.answer(values, estimate, complaint, solver="finitevolume", **work)


def _once(job: Job, nodes: int, time_tolerance: float | None) -> Run:
    model = job.domain.model
    if job.domain.remote:  # no even grid reaches that far
        grid = job.grading.grid(share_out(nodes - 1, job.grading.total))
    else:
        grid = uniform(model.thickness, nodes)
    tolerance = time_tolerance or 1e-9
    run = job.run(grid, tolerance, job.scale.unit)
    if scale := job.scale.lowered(run.values, USUAL_ERROR * tolerance * job.scale.least_peak):
        run = job.run(grid, tolerance, scale.unit)
    if (peclet := grid.cell_peclet(model)) > _FIT_PECLET * (1 + 1e-9) and not run.failure:
        enough = int(np.ceil((nodes - 1) * peclet / _FIT_PECLET)) + 1
        advice = f"use {enough:,} nodes or more, or leave nodes out"
        return replace(
            run,
            failure=f"the cell Peclet number is {peclet:.3g}, above 2, so values may oscillate; {advice}",
        )
    return run


def _require_limit(job: Job) -> None:
    """What builds up for ever in a still, unbounded medium comes to rest in a cut one, at a level set by the cut."""
    request = job.request
    nearer = replace(job, domain=bounded(request.model, request.points[-1], np.inf, REMOTE / 100))
    sizes = []
    for trial in (nearer, job):
        grid = trial.grading.grid(trial.grading.counts)
        sizes.append(largest(trial.run(grid, 1e-8, job.scale.unit).values))
    if sizes[1] > 2 * sizes[0] + request.tolerance * job.scale.size:
        raise NoSteadyStateError(ENDLESS)

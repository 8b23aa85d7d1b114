"""`solve`: checks the settings, solves at t = inf and at the finite times, and joins the two."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cases import Case, InputError, MassBalance, Solution
from cases.model import fields
from cases.model.coefficients import Coefficients
from cases.model.fields import Array
from cases.model.request import Request
from cases.progress import counted, reporting_to

from .assembly import BALANCE_ENTRIES
from .domain import bounded
from .extrapolation import most_nodes, refine
from .growth import disturbance_growth, grown_rounding, scale_of_seeds
from .single_grid import GridSolution, Problem, Scale, solve_on_nodes
from .stepping import TIGHTEST, Budget
from .unbounded import at_late_times, limit_of_late_times, require_steady_state

_TOLERANCE = 1e-6  # of the peak, unless the caller gives one
_WORK = 3.5e9  # two or three minutes on one core


class _Part(NamedTuple):
    """The solution at some of the request's times, for some of its species."""

    rows: Array
    species: Array
    solution: GridSolution
    estimate: Array | float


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
    """Solve a case by finite volumes, the method of lines of Carr (2021), section 4.

    Without `nodes`, graded grids are refined and extrapolated to `tolerance`. With `nodes`, there
    is one solve on an even grid, as in the paper.

    Args:
        case: The problem to solve.
        x: Distances from the inlet [L]. The default is the case's own.
        t: Times [T], where inf asks for the steady state. The default is the case's own.
        nodes: The number of nodes of one even grid. It does not go with `tolerance`.
        time_tolerance: The relative error allowed in each time step [-]. The default is 1e-9 with
            `nodes`, and otherwise whatever `tolerance` needs.
        tolerance: The error allowed, as a fraction of the peak [-]. The default is 1e-6.
        quantity: "resident" or "flux" concentration [M/L^3], the "rate" [M/L^2/T] or the "mass"
            [M/L^2] that passes, the "total" mass per volume [M/L^3], or "store:NAME".
        effort: The work allowed, as a multiple of the usual two or three minutes [-].
        progress: A function that is called with the fraction done.

    Returns:
        The solution, with its mass balance and an error estimate, which is NaN with `nodes`.

    Warns:
        AccuracyWarning: The tolerance is missed, or a cell Peclet number is above 2.

    Example:
        >>> import finitevolume
        >>> solution = finitevolume.solve(pb.load("problem-a"), tolerance=1e-4)
        >>> solution.accurate
        True
    """
    request = Request.of(case, x, t, quantity, _TOLERANCE if tolerance is None else tolerance)
    if time_tolerance is not None:
        _check_time_tolerance(time_tolerance)
    if nodes is None:
        budget = Budget(fields.positive("effort", effort) * _WORK)
    else:
        nodes = _checked_nodes(nodes, tolerance, request.model)
        budget = Budget(np.inf)

    parts = []
    with reporting_to(progress):
        for rows in counted(_rows_to_solve(request)):
            times = request.moments[rows]
            domain = bounded(request.model, request.points[-1], times[-1])
            scale = Scale.of(request)
            problem = Problem(request, domain, times, request.points, scale, budget, time_tolerance)
            parts.append(_Part(rows, domain.kept, *_solved(problem, nodes)))

    values, estimate = _joined(request, parts)
    reasons = [part.solution.failure for part in parts if part.solution.failure]
    if nodes is not None:
        estimate[:] = np.nan
    elif shortfall := request.shortfall(values, estimate):
        reasons = [shortfall, *reasons, _advice(parts)]
    warning = None
    if reasons:
        warning = f"{request.name}: with finite volumes, {'; '.join(reasons)}"
    return request.answer(
        values,
        estimate,
        warning,
        solver="finitevolume",
        nodes=max((part.solution.nodes for part in parts), default=nodes),
        steps=budget.steps,
        mass_balance=_mass_balance(request, parts),
    )


def _check_time_tolerance(time_tolerance: float) -> None:
    if not TIGHTEST <= fields.positive("time_tolerance", time_tolerance) <= 0.1:
        raise InputError(f"time_tolerance must be from {TIGHTEST:g} to 0.1, got {time_tolerance:g}")


def _checked_nodes(nodes: int, tolerance: float | None, model: Coefficients) -> int:
    if tolerance is not None:
        raise InputError(
            "give nodes or tolerance, not both: with nodes there is one solve, at time_tolerance"
        )
    return fields.whole("nodes", nodes, model.thickness.size + 1, most_nodes(len(model.species)))


def _rows_to_solve(request: Request) -> list[Array]:
    """The row of t = inf, and those of the finite times after 0. They differ in domain and grid."""
    if not request.model.fed().any():
        return []
    steady = np.isinf(request.moments)
    transient = (request.moments > 0) & ~steady
    return [np.flatnonzero(rows) for rows in (steady, transient) if rows.any()]


def _solved(problem: Problem, nodes: int | None) -> tuple[GridSolution, Array | float]:
    with np.errstate(all="ignore"):  # overflow shows as a failure of the time stepping
        require_steady_state(problem)
        if late := at_late_times(problem):
            return limit_of_late_times(late, *_on_grids(late, nodes))
        return _on_grids(problem, nodes)


def _on_grids(problem: Problem, nodes: int | None) -> tuple[GridSolution, Array | float]:
    scale, growth = problem.scale, disturbance_growth(problem)
    if growth.any():
        problem = replace(problem, scale=scale_of_seeds(scale, growth))
    solution, estimate = refine(problem) if nodes is None else (solve_on_nodes(problem, nodes), 0.0)
    rounding = grown_rounding(scale, growth)
    allowed = problem.request.tolerance * scale.peak(solution.values)
    if rounding.max() > allowed and not solution.failure:
        factor = f"by a factor of {growth[-1]:.0e}" if growth[-1] < np.inf else "beyond measure"
        solution = replace(solution, failure=f"rounding errors can grow {factor}")
    return solution, estimate + rounding


def _advice(parts: list[_Part]) -> str:
    for part in parts:
        most = most_nodes(part.species.size)
        if 2 * part.solution.nodes - 1 > most:
            size = f"the limit of {most:,} nodes for {part.species.size} species"
            return f"a finer grid would pass {size}, so use the semi-analytical solver"
    return "raise effort or tolerance, or use the semi-analytical solver"


def _joined(request: Request, parts: list[_Part]) -> tuple[Array, Array]:
    """The values and their estimates, for all times and species."""
    values, estimate = request.blank()
    for part in parts:
        entries = np.ix_(part.rows, np.arange(request.points.size), part.species)
        values[entries] = part.solution.values
        estimate[entries] = part.estimate
    return values, estimate


def _mass_balance(request: Request, parts: list[_Part]) -> MassBalance:
    species = len(request.model.species)
    initial = np.zeros(species)
    balance = np.zeros((request.moments.size, BALANCE_ENTRIES, species))
    for part in parts:
        initial[part.species] = part.solution.initial_mass
        entries = np.ix_(part.rows, np.arange(BALANCE_ENTRIES), part.species)
        balance[entries] = part.solution.mass_balance
    as_asked = balance[np.searchsorted(request.moments, request.t)]
    return MassBalance(initial, *as_asked.swapaxes(0, 1))

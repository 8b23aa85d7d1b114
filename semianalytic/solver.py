"""The semi-analytical solver's front door."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cases import Case, Solution
from cases.model import fields, limits
from cases.model.coefficients import Coefficients
from cases.model.request import Request

from .inversion.methods import NAMED, default_tolerance, method_order
from .position_error import SteepPoints
from .steady import solve_steady
from .superposition import solve_named
from .transform import routes
from .transform.column import Column
from .transient import Work, solve_transient


def solve(
    case: Case | Coefficients,
    *,
    x: ArrayLike | None = None,
    t: ArrayLike | None = None,
    inversion: str = "auto",
    route: str = "auto",
    tolerance: float | None = None,
    quantity: str = "resident",
    order: int | None = None,
    check: bool = True,
    progress: Callable[[float], object] | None = None,
) -> Solution:
    """Solve a case in the Laplace domain and invert it. `x` and `t` default to the case's own.

    `tolerance` is a fraction of the peak: 1e-10 for the `auto` inversion and 1e-5 for a named one. A miss is an
    AccuracyWarning. `auto` also works for ten times the tolerance of each species' own peak, where double precision
    allows; the estimate shows whether it did.

    A named method returns its raw numbers at `order`, and its estimate is its distance from `auto`;
    with `check=False` it is the method's own, which can be far too low. `progress` is called with the fraction done.
    """
    order = method_order(inversion, order)
    asked = Request.of(
        case, x, t, quantity, default_tolerance(inversion) if tolerance is None else tolerance
    )
    routes.require(asked.model, fields.choice("route", route, routes.ROUTES))
    steep = SteepPoints.among(
        asked.model, asked.points, asked.moments[asked.moments > 0].min(initial=np.inf)
    )
    request = replace(asked, x=np.append(asked.x, steep.neighbours)) if steep.x.size else asked
    values, estimate = request.blank()
    finite = slice(int(request.moments[0] == 0), int(np.isfinite(request.moments).sum()))
    times = request.moments[finite]
    work = Work("general" if route == "auto" else route)

    if asked.model.fed().any() and request.moments[-1] > 0:
        column = Column.of(asked.model, request.points[-1], times[-1] if times.size else np.inf)
        with np.errstate(all="ignore"):  # overflow shows in the estimate
            if np.isinf(request.moments[-1]):
                work = Work("general", solve_steady(request, column, values[-1], estimate[-1]))
            if times.size:
                _require_peclet(asked.model, request.points[-1], times[-1])
                arrays, done = (times, values[finite], estimate[finite]), work.evaluations
                kernels = routes.candidates(column, route, request.tolerance)
                if inversion == "auto":
                    work = solve_transient(request, column, kernels, *arrays, order, progress)
                else:
                    assert order is not None
                    work = solve_named(
                        request, column, kernels, *arrays, NAMED[inversion], order, progress
                    )
                    if check:
                        _check(request, column, *arrays)
                work.evaluations += done

    if complaint := request.shortfall(values, estimate):
        if inversion != "auto":
            cause = "Its contour may miss a pole or the Peclet number may be too high for it; use inversion 'auto'"
        elif route in routes.PAPER:
            cause = "Route 'auto' can turn to more careful arithmetic"
        else:
            cause = "The request is beyond the working precision; `plumebench solve --digits` can meet it"
        complaint = f"{asked.name}: with inversion {inversion!r}, {complaint}. {cause}"
    if (
        steep.x.size
    ):  # the rounding of x is in the estimate, but no arithmetic could lessen it, so it is no miss
        steep.add_error(request.points, values, estimate)
        kept = np.searchsorted(request.points, asked.points)
        values, estimate = values[:, kept], estimate[:, kept]
    return asked.answer(
        values,
        estimate,
        complaint,
        solver="semianalytic",
        route=work.route,
        inversion=inversion,
        evaluations=work.evaluations,
    )


def _require_peclet(model: Coefficients, furthest: float, until: float) -> None:
    """An unbounded layer counts as far as the last point, or as the flow has gone, whichever is nearer."""
    travelled = model.edges[-2] + abs(model.velocity[-1]) * until / model.retardation[-1].min()
    limits.require("the Peclet number", model.peclet(min(furthest, travelled)), limits.PECLET)


def _check(
    request: Request, column: Column, times: np.ndarray, values: np.ndarray, estimate: np.ndarray
) -> None:
    """Rules that miss the same pole agree with each other, so only a rule that knows the poles can vouch for one."""
    strict = replace(request, tolerance=min(request.tolerance, default_tolerance("auto")))
    trusted = np.zeros(values.shape)
    estimate[:] = 0
    solve_transient(
        strict,
        column,
        routes.candidates(column, "auto", strict.tolerance),
        times,
        trusted,
        estimate,
    )
    estimate += np.where(np.isfinite(values), np.abs(values - trusted), np.inf)

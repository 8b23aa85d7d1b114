"""The two solvers against each other, and each against the truth where that is known."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

import cases as registry
import finitevolume
import semianalytic
from cases import Case, fields

from ..records import OF_PEAK, Chart, Check, Column, Row, Series, Study, Table
from ..reference import distance, known
from ..work import QUIET, CaseLike, Runner, attempt, study_cases

GRID_PECLET = 2e4  # above this, finite volumes get only a token effort where the truth is known anyway
_COLUMNS = (
    Column("case", "case"),
    Column("peclet", "Peclet", ".3g"),
    Column("error", "difference"),
    Column("semianalytic_error", "semi-analytical error"),
    Column("other_error", "grid error"),
    Column("nodes", "nodes"),
    Column("route", "route"),
    Column("passed", "passed"),
    Column("reason", "note"),
)


def compare(
    cases: Iterable[CaseLike] | CaseLike | None = None,
    *,
    tolerance: float | None = None,
    nodes: int | None = None,
    solver: Callable[[Case], Any] | None = None,
    runner: Runner = QUIET,
) -> Study:
    """By default, the whole registry at a tolerance of 1e-6 of the peak. With `nodes`, there is no default tolerance.

    `solver(case)` takes the place of finite volumes, and returns an array with axes (time, position, species).
    """
    limit = fields.fraction("tolerance", tolerance) if tolerance is not None else np.inf if nodes else 1e-6
    chosen = study_cases(cases, registry.names())
    if nodes is not None:
        fields.whole("nodes", nodes, max(len(case.layers) for case in chosen) + 1, 2_000_000)
    rows = runner("compare", _row, [(case, limit, nodes, solver) for case in chosen])
    other = (
        "the given solver"
        if solver
        else f"finite volumes on {nodes:,} nodes"
        if nodes
        else "extrapolated finite volumes"
    )
    table = Table(
        "differences",
        f"The semi-analytical solver against {other}",
        OF_PEAK,
        "for the difference, each other; for the two errors, stored 15-digit values or a closed form, if any",
        _COLUMNS,
        rows,
    )
    failed = [row["case"] for row in rows if not row["passed"]]
    agreed = [row["error"] for row in rows if row["passed"] and not row["reason"]]
    detail = f"{len(agreed)} of {len(rows)} cases agree" + (f", to {max(agreed):.1e} of the peak" if agreed else "")
    if beyond := len(rows) - len(agreed) - len(failed):
        detail += f"; {beyond} are beyond the grid, and the semi-analytical solver matches their known values"
    checks = [Check("The solvers agree", not failed, detail + (f"; failed: {', '.join(failed)}" if failed else ""))]
    if errors := [row["semianalytic_error"] for row in rows if row.get("semianalytic_error") is not None]:
        detail = f"the worst error on {len(errors)} cases with known values is {max(errors):.1e} of the peak"
        checks.append(Check("The default solver has ten digits", max(errors) <= 1e-10, detail))
    return Study("compare", "The two solvers compared", [table], checks, [_chart(rows)])


def _row(case: Case, limit: float, nodes: int | None, solver: Callable[[Case], Any] | None) -> Row:
    truth, peclet = known(case), case.coefficients.peclet(case.positions().max())
    excused = bool(truth and peclet > GRID_PECLET and not nodes and not solver)
    settings = {"nodes": nodes} if nodes else {"tolerance": limit, "effort": 0.01 if excused else 1.0}
    exact = attempt(semianalytic.solve, case)
    other = attempt(solver, case) if solver else attempt(finitevolume.solve, case, **settings)
    row = {"case": case.name, "error": None, "peclet": peclet, "passed": False, "reason": exact.reason or other.reason}
    if exact.solution is None or other.values is None:
        return row
    difference, peak = distance(exact.solution.concentration, other.values), exact.solution.peak or 1.0
    row |= {"error": difference / peak, "absolute_error": difference, "route": exact.solution.route}
    row["nodes"] = other.solution.nodes if other.solution else None
    if truth:
        row |= {
            "semianalytic_error": truth.error(exact.values),
            "other_error": truth.error(other.values),
            "reference": str(truth),
        }
    if excused and other.reason and not exact.reason:
        reason = "too sharp for the grid, which warned; known values stood in"
        return row | {"passed": bool(row["semianalytic_error"] <= 1e-10), "reason": reason}  # type: ignore[operator]
    allowed = limit * peak + exact.solution.error_estimate.max()
    if not row["reason"] and not difference < allowed:
        row["reason"] = f"the difference is above the tolerance of {limit:g}"
    return row | {"passed": not row["reason"]}


def _chart(rows: list[Row]) -> Chart:
    peclet = [max(row["peclet"], 0.1) for row in rows]
    series = [
        Series(label, peclet, [row.get(key) for row in rows], color, "markers")
        for color, (key, label) in enumerate(
            (("semianalytic_error", "semi-analytical error"), ("error", "difference between solvers"))
        )
    ]
    caption = "One pair of points for each case. A case without flow is drawn at a Peclet number of 0.1."
    return Chart("peclet", "Errors of the two solvers", "Peclet number", "error / peak", series, caption, "xy")

"""The two solvers against each other, and each against the truth where that is known."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import cases as registry
from cases import Case
from cases.model import fields

from ..records import OF_PEAK, Chart, Check, Column, Row, Series, Study, Table, summary_check
from ..standard import Standard
from ..verdicts import FAIL, NOT_TESTED, PASS
from ..work import QUIET, CaseLike, Outcome, Runner, study_cases
from .compare_case import GRID_PECLET, Plan, compare_case
from .refinement import MOST_NODES

_TOLERANCE = 1e-6  # of the peak: the finite-volume solver's default
_LEAST_PECLET = 0.1  # where a logarithmic axis shows a case without flow
_AGREEMENT = "The solvers agree"
_COLUMNS = (
    Column("case", "case"),
    Column("peclet", "Peclet", ".3g"),
    Column("error", "difference"),
    Column("semianalytic_error", "semi-analytical error"),
    Column("other_error", "grid error"),
    Column("nodes", "nodes"),
    Column("route", "route"),
    Column("verdict", "verdict"),
    Column("reason", "note"),
)


def compare(
    cases: Iterable[CaseLike] | CaseLike | None = None,
    *,
    tolerance: float | None = None,
    nodes: int | None = None,
    solver: Callable[[Case], Any] | None = None,
    peak: float | None = None,
    per_species: bool = False,
    runner: Runner = QUIET,
) -> Study:
    """By default, the whole registry at 1e-6 of the peak. With `nodes`, a pass needs a `tolerance`.

    `solver(case)` takes the place of finite volumes, and returns an array with axes
    (time, position, species). `peak` and `per_species` set the scale, as in `verify`.
    """
    default = math.inf if nodes else _TOLERANCE
    limit = default if tolerance is None else fields.fraction("tolerance", tolerance)
    plan = Plan(Standard(limit, peak, per_species), nodes, solver)
    chosen = study_cases(cases, registry.names())
    if nodes is not None:
        least = max(len(case.layers) for case in chosen) + 1
        fields.whole("nodes", nodes, least, MOST_NODES)
    sharpness = [case.coefficients.peclet(case.positions().max()) for case in chosen]
    found = runner("compare", compare_case, [(case, plan) for case in chosen], sizes=sharpness)
    rows = [row for row, _ in found]
    agreement = _agreement(rows, plan.standard)
    checks = [agreement, *_ten_digits(rows)]
    if not (agreement.passed or agreement.tested):  # no case gave evidence
        rows = [row | {"passed": False} for row in rows]
    title = f"The semi-analytical solver against {plan}"
    reference = (
        "for the difference, each other; "
        "for the two errors, stored 15-digit values or a closed form, if any"
    )
    table = Table("differences", title, OF_PEAK, reference, _COLUMNS, rows)
    return Study("compare", "The two solvers compared", [table], checks, [_chart(rows)])


def on_compared_grids(cases: list[Case], runner: Runner) -> list[Outcome]:
    """Finite volumes at their default tolerance, asked for as `compare` does, so as to share it."""
    plan = Plan(Standard(_TOLERANCE), None, None)
    return [grid for _, grid in runner("compare", compare_case, [(case, plan) for case in cases])]


def _agreement(rows: list[Row], standard: Standard) -> Check:
    if not standard.asks_for_verdict and all(row["passed"] for row in rows):
        worst = max(row["error"] for row in rows)
        detail = (
            f"the largest is {worst:.1e} of the peak; for a verdict, give a --tolerance below 1"
        )
        return Check("The differences between the solvers", True, detail, tested=False)
    agreed = [row["error"] for row in rows if row["verdict"] == PASS]
    detail = f"{len(agreed)} of {len(rows)} cases agree"
    if agreed:
        detail += f", to {max(agreed):.1e} of the peak"
    if partly := [row["case"] for row in rows if row["verdict"] == PASS and row["untested"]]:
        detail += f"; the notes name species that were not tested in {', '.join(partly)}"
    verdicts = [(row["case"], row["verdict"]) for row in rows]
    return summary_check(_AGREEMENT, verdicts, detail)


def _ten_digits(rows: list[Row]) -> list[Check]:
    """Only cases with known values have a say, so this alone never fails for lack of evidence."""
    rows = [row for row in rows if row.get("semianalytic_verdict") in (PASS, FAIL)]
    if not rows:
        return []
    worst = max(row["semianalytic_error"] for row in rows)
    detail = f"the worst error on {len(rows)} cases with known values is {worst:.1e} of the peak"
    verdicts = [(row["case"], row["semianalytic_verdict"]) for row in rows]
    return [summary_check("The default solver has ten digits", verdicts, detail)]


def _chart(rows: list[Row]) -> Chart:
    peclet = [max(row["peclet"], _LEAST_PECLET) for row in rows]
    errors = [row.get("semianalytic_error") for row in rows]
    differences = [row["error"] for row in rows]
    caption = (
        "One pair of points for each case. "
        f"A case without flow is drawn at a Peclet number of {_LEAST_PECLET}."
    )
    if any(row["peclet"] > GRID_PECLET and row["verdict"] == NOT_TESTED for row in rows):
        caption += f" Beyond {GRID_PECLET:,.0f}, a front may be too sharp for the grid to test."
    return Chart(
        name="peclet",
        title="Errors of the two solvers",
        x_label="Peclet number",
        y_label="error / peak",
        series=[
            Series("semi-analytical error", peclet, errors, color=0, kind="markers"),
            Series("difference between solvers", peclet, differences, color=1, kind="markers"),
        ],
        caption=caption,
        log="xy",
    )

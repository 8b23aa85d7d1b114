"""The two solvers against each other, and each against the truth where that is known."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import cases as registry
import finitevolume
import semianalytic
from cases import Case, Solution
from cases.model import fields
from cases.model.fields import Array
from cases.model.request import LEAST_PEAK, Request

from ..records import OF_PEAK, Chart, Check, Column, Row, Series, Study, Table, summary_check
from ..reference import TIGHTEST, floored_peak, known
from ..standard import Grade, Pair, Standard
from ..verdicts import FAIL, NOT_ASKED, NOT_FINITE, NOT_TESTED, PASS, UNRESOLVED, overall
from ..work import QUIET, CaseLike, Outcome, Runner, attempt, study_cases

GRID_PECLET = 2e4  # above this, a grid that warns is beyond its reach, and not at fault
_TOKEN_EFFORT = 0.01  # for such a grid, where the truth is known anyway
_FAINT_EFFORT = 0.2  # for a second grid, on values far below the input
_TIGHTEST_GRID = 1e-12  # of the solver's peak: rounding in the time steps is about this large
_TOLERANCE = 1e-6
_TEN_DIGITS = 1e-10
_NO_DIGIT = 0.1  # of the peak: a difference that fails even where no tolerance is given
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


@dataclass(frozen=True)
class _Plan:
    """The other side is `solver`, or one grid of `nodes`, or else extrapolated finite volumes."""

    standard: Standard
    nodes: int | None
    solver: Callable[[Case], Any] | None

    @property
    def extrapolated(self) -> bool:
        return not (self.nodes or self.solver)

    def other(self, case: Case, effort: float) -> Outcome:
        if self.solver:
            return attempt(self.solver, case)
        if self.nodes:
            return attempt(finitevolume.solve, case, nodes=self.nodes)
        return attempt(finitevolume.solve, case, tolerance=self.standard.tolerance, effort=effort)

    def __str__(self) -> str:
        if self.extrapolated:
            return "extrapolated finite volumes"
        return "the given solver" if self.solver else f"finite volumes on {self.nodes:,} nodes"


class _Comparison(NamedTuple):
    """`peak` is the floored one, of which each solver's own tolerance is a fraction."""

    exact: Solution
    other: Outcome
    peak: float
    grades: list[Grade]

    @property
    def difference(self) -> float:
        return max(grade.error for grade in self.grades)

    @property
    def error(self) -> float:
        return max(grade.relative_error for grade in self.grades)

    @property
    def verdict(self) -> str:
        return overall(grade.verdict for grade in self.grades)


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
    plan = _Plan(Standard(limit, peak, per_species), nodes, solver)
    chosen = study_cases(cases, registry.names())
    if nodes is not None:
        fields.whole("nodes", nodes, max(len(case.layers) for case in chosen) + 1, 2_000_000)
    rows = runner("compare", _row, [(case, plan) for case in chosen])
    checks = [_agreement(rows, plan.standard), *_ten_digits(rows)]
    if not (checks[0].passed or checks[0].tested):
        rows = [row | {"passed": False} for row in rows]
    table = Table(
        "differences",
        f"The semi-analytical solver against {plan}",
        OF_PEAK,
        "for the difference, each other; for the two errors, stored 15-digit values or a closed form, if any",
        _COLUMNS,
        rows,
    )
    return Study("compare", "The two solvers compared", [table], checks, [_chart(rows)])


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
    verdicts = [(row["case"], row["verdict"] if row["passed"] else FAIL) for row in rows]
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


def _row(case: Case, plan: _Plan) -> Row:
    truth, peclet = known(case), case.coefficients.peclet(case.positions().max())
    sharp = plan.extrapolated and peclet > GRID_PECLET
    exact = attempt(semianalytic.solve, case)
    other = plan.other(case, _TOKEN_EFFORT if sharp and truth else 1.0)
    row: Row = {"case": case.name, "error": None, "peclet": peclet, "verdict": FAIL}
    row |= {"passed": False, "reason": exact.reason or other.reason, "untested": []}
    if exact.solution is None or other.values is None:
        return row

    found = _compared(case, exact.solution, other, plan.standard)
    if exact.reason:
        verdict, reason = FAIL, exact.reason
    elif sharp and other.reason and (truth or plan.standard.asks_for_verdict):
        verdict, reason = NOT_TESTED, "too sharp for the grid, which warned"
    elif complaint := _complaint(found, plan):
        verdict, reason = FAIL, complaint
    elif plan.standard.asks_for_verdict:
        found, verdict, reason = _decided(case, found, plan)
    else:
        verdict, reason = _without_verdict(case, found, plan.standard)

    row |= {"error": found.error, "absolute_error": found.difference, "route": found.exact.route}
    row["nodes"] = found.other.solution.nodes if found.other.solution else None
    if truth:
        error = truth.error(exact.values)
        row |= {"semianalytic_error": error, "other_error": truth.error(found.other.values)}
        row |= {"reference": str(truth), "semianalytic_verdict": truth.verdict(error, _TEN_DIGITS)}
        if row["semianalytic_verdict"] == FAIL:
            verdict, reason = FAIL, "the semi-analytical solver misses the known values"
    for name, grade in zip(case.species, found.grades, strict=True):
        if NOT_TESTED in (verdict, grade.verdict):
            row["untested"].append(name)
    shown = NOT_TESTED if plan.standard.tolerance == 1 else verdict
    return row | {"verdict": shown, "passed": verdict != FAIL, "reason": reason}


def _compared(case: Case, exact: Solution, other: Outcome, standard: Standard) -> _Comparison:
    """The semi-analytical solver runs again if its own error would show in the verdict."""
    assert other.values is not None
    values, peak = other.values, floored_peak(case, exact.concentration)
    grades = standard.grade(_pairs(values, exact), peak)
    if standard.asks_for_verdict and any(grade.undecided for grade in grades):
        finer = attempt(semianalytic.solve, case, tolerance=TIGHTEST).solution
        if finer and finer.error_estimate.max() < exact.error_estimate.max():
            exact, grades = finer, standard.grade(_pairs(values, finer), peak)
    return _Comparison(exact, other, peak, grades)


def _pairs(values: Array, exact: Solution) -> list[Pair]:
    arrays = (values, exact.concentration, exact.error_estimate)
    by_species = (np.moveaxis(array, 2, 0) for array in arrays)
    return [Pair(*own) for own in zip(*by_species, strict=True)]


def _complaint(found: _Comparison, plan: _Plan) -> str:
    """What shows a solver not to be working, whatever the difference is."""
    if found.other.reason:
        return found.other.reason
    if not math.isfinite(found.difference):
        return NOT_FINITE
    if plan.extrapolated and not _within_own_tolerance(found, plan.standard.tolerance):
        return "the grid's estimate is above its tolerance"
    return ""


def _within_own_tolerance(found: _Comparison, tolerance: float) -> bool:
    """Twice, since the grid takes the peak from its own values."""
    grid = found.other.solution
    return grid is not None and bool(grid.error_estimate.max() <= 2 * tolerance * found.peak)


def _decided(case: Case, found: _Comparison, plan: _Plan) -> tuple[_Comparison, str, str]:
    """The grid's tolerance is a fraction of the floored peak. A lower scale may need a finer grid."""
    standard = plan.standard
    as_promised = found.difference <= standard.tolerance * found.peak
    if plan.extrapolated and found.verdict == FAIL and as_promised:
        scale = min(grade.unit for grade in found.grades if grade.verdict == FAIL)
        needed = standard.tolerance * scale / found.peak
        settings = {"tolerance": max(needed, _TIGHTEST_GRID), "effort": _FAINT_EFFORT}
        finer = attempt(finitevolume.solve, case, **settings)
        if finer.values is None:
            return found, FAIL, finer.reason
        again = _compared(case, found.exact, finer, standard)
        if again.verdict == FAIL and (finer.reason or needed < _TIGHTEST_GRID):
            reason = "too faint for the grid; raise --tolerance, or set the scale with --peak"
            return min(found, again, key=lambda one: one.error), NOT_TESTED, reason
        found = again
    if found.verdict == FAIL:
        return found, FAIL, f"the difference is above the tolerance of {standard.tolerance:g}"
    untested = standard.untested(case.species, found.grades)
    # A pass does not stand beside a species that may be beyond the tolerance.
    doubtful = any(grade.reason == UNRESOLVED for grade in found.grades)
    return found, NOT_TESTED if doubtful else found.verdict, untested and f"not tested: {untested}"


def _without_verdict(case: Case, found: _Comparison, standard: Standard) -> tuple[str, str]:
    """Nothing passes without a tolerance below 1, but a result that is absurd still fails."""
    if math.isinf(standard.tolerance):
        if found.difference > _NO_DIGIT * max(found.peak, standard.peak or 0):
            return FAIL, "the solvers do not share one digit"
        return NOT_TESTED, "no tolerance was given"
    strongest = Request.of(case, None, None, "resident", 1).input_scale
    if (
        found.difference
        >= max(found.peak, LEAST_PEAK * strongest) + found.exact.error_estimate.max()
    ):
        return FAIL, "the difference is above the tolerance of 1"
    return NOT_TESTED, NOT_ASKED


def _chart(rows: list[Row]) -> Chart:
    peclet = [max(row["peclet"], 0.1) for row in rows]
    series = [
        Series(label, peclet, [row.get(key) for row in rows], color, "markers")
        for color, (key, label) in enumerate(
            (
                ("semianalytic_error", "semi-analytical error"),
                ("error", "difference between solvers"),
            )
        )
    ]
    caption = (
        "One pair of points for each case. A case without flow is drawn at a Peclet number of 0.1."
    )
    return Chart(
        "peclet",
        "Errors of the two solvers",
        "Peclet number",
        "error / peak",
        series,
        caption,
        "xy",
    )

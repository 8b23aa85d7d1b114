"""What each solver costs at a stated accuracy."""

from collections.abc import Callable, Iterable
from statistics import median
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

import finitevolume
import semianalytic
from cases import Case, stored_values
from cases.model import fields

from .. import machine
from ..records import OF_PEAK, Chart, Check, Column, Row, Series, Study, Table, summary_check
from ..reference import Reference, reference_for
from ..verdicts import FAIL, NOT_TESTED, PASS
from ..work import QUIET, CaseLike, Runner, attempt, study_cases
from .table3 import NODES, PAPER, TIME_TOLERANCE

BREAKTHROUGH = "problem-d-breakthrough"
_ENOUGH = 4.0  # seconds of repeats after which three are enough
_PAPER_ACCURACY = 1e-5  # of the peak: the paper's rule and grid reach 3e-6 on its own problems
_COLUMNS = (
    Column("case", "case"),
    Column("solver", "solver"),
    Column("setting", "setting"),
    Column("error", "error", ".1e"),
    Column("seconds", "median (s)", "#.3g"),
    Column("fastest", "fastest (s)", "#.3g"),
    Column("slowest", "slowest (s)", "#.3g"),
    Column("repeats", "repeats"),
    Column("verdict", "verdict"),
    Column("reason", "note"),
)


class _Entry(NamedTuple):
    solver: str
    setting: str
    accuracy: float
    solve: Callable[..., Any]
    options: dict[str, Any]
    warm_up: dict[str, Any]


_ENTRIES = (
    _Entry("semianalytic", "auto, tolerance 1e-10", 1e-10, semianalytic.solve, {}, {}),
    _Entry(
        "finitevolume",
        "tolerance 1e-6",
        1e-6,
        finitevolume.solve,
        {"effort": 0.25},
        {"tolerance": 1e-2, "effort": 0.002},
    ),
)
_PAPER_ENTRIES = (
    _Entry(
        "semianalytic",
        "the paper's rule",
        _PAPER_ACCURACY,
        semianalytic.solve,
        *[{"inversion": "cf", "check": False, "tolerance": 1}] * 2,
    ),
    _Entry(
        "finitevolume",
        "the paper's grid",
        _PAPER_ACCURACY,
        finitevolume.solve,
        {"nodes": NODES, "time_tolerance": TIME_TOLERANCE},
        {"nodes": 401},
    ),
)


def timing(
    cases: Iterable[CaseLike] | CaseLike | None = None, *, repeats: int = 7, runner: Runner = QUIET
) -> Study:
    """By default, the paper's problems. Those are also timed with the paper's own rule and grid."""
    repeats = fields.whole("repeats", repeats, 1, 10_000)
    chosen = study_cases(cases, [*PAPER, BREAKTHROUGH])
    # Neither solver is its own reference.
    truths = {
        solver: runner("references", reference_for, [(case, judging_auto) for case in chosen])
        for solver, judging_auto in (("semianalytic", True), ("finitevolume", False))
    }
    tasks = [
        (case, truths[entry.solver][index], entry, repeats)
        for index, case in enumerate(chosen)
        for entry in _ENTRIES + _PAPER_ENTRIES * _is_in_paper(case)
    ]
    with threadpool_limits(1):  # and never in a pool, where the runs would compete
        rows = Runner(progress=runner.progress)("timing", _row, tasks)
    note = f"Wall-clock time on one thread, after a warm-up. {machine.processor()}; {machine.versions()}."
    sources = ", ".join(sorted({row["reference"] for row in rows}))
    table = Table("seconds", "Cost at a stated accuracy", OF_PEAK, sources, _COLUMNS, rows, note)
    verdicts = [(f"{row['solver']} on {row['case']}", row["verdict"]) for row in rows]
    detail = f"{sum(row['verdict'] == PASS for row in rows)} of {len(rows)} runs"
    check = summary_check("Each timed solver reached its accuracy", verdicts, detail)
    return Study("timing", "Timing", [table], [check, *_claim(rows)], [_chart(rows)])


def _is_in_paper(case: Case) -> bool:
    return case.name in (*PAPER, BREAKTHROUGH) and stored_values(case) is not None


def _row(case: Case, truth: Reference, entry: _Entry, repeats: int) -> Row:
    attempt(entry.solve, case, **entry.warm_up)
    seconds: list[float] = []
    while len(seconds) < repeats and not (
        sum(seconds) > _ENOUGH and (len(seconds) >= 3 or seconds[0] > 5 * _ENOUGH)
    ):
        outcome = attempt(entry.solve, case, **entry.options)
        seconds.append(outcome.seconds)
    error = truth.error(outcome.values)
    verdict = FAIL if outcome.reason else truth.verdict(error, entry.accuracy)
    remarks = {
        FAIL: f"the error is above {entry.accuracy:g}",
        NOT_TESTED: "the values are too small, or the reference too rough, to show the accuracy",
    }
    return {
        "case": case.name,
        "solver": entry.solver,
        "setting": entry.setting,
        "error": error,
        "seconds": median(seconds),
        "fastest": min(seconds),
        "slowest": max(seconds),
        "repeats": len(seconds),
        "verdict": verdict,
        "reason": outcome.reason or remarks.get(verdict, ""),
        "reference": str(truth),
        "machine": machine.processor(),
        "versions": machine.versions(),
    }


def _claim(rows: list[Row]) -> list[Check]:
    timed = [row for row in rows if row["case"] == BREAKTHROUGH]
    seconds = {row["setting"]: row["seconds"] for row in timed}
    if _PAPER_ENTRIES[1].setting not in seconds:
        return []
    rule, auto = (
        seconds[_PAPER_ENTRIES[1].setting] / seconds[entry.setting]
        for entry in (_PAPER_ENTRIES[0], _ENTRIES[0])
    )
    detail = f"against 10,001 nodes, they take 1/{rule:.0f} with the paper's rule and 1/{auto:.0f} with ten digits"
    name = "The paper's claim that Problem D's breakthrough curves take under 1/20 of the finite-volume time"
    if any(row["verdict"] != PASS for row in timed):
        return [Check(name, False, "a timed run missed its accuracy", binding=False, tested=False)]
    return [Check(name, min(rule, auto) > 20, detail, binding=False)]


def _chart(rows: list[Row]) -> Chart:
    series = []
    for color, entry in enumerate(_ENTRIES + _PAPER_ENTRIES):
        own = [row for row in rows if row["setting"] == entry.setting]
        if own:
            label = f"{entry.solver}: {entry.setting}"
            series.append(
                Series(
                    label,
                    [row["seconds"] for row in own],
                    [row["error"] for row in own],
                    color,
                    "markers",
                )
            )
    return Chart(
        "cost",
        "Time against error",
        "seconds",
        "error / peak",
        series,
        "One point for each case; lower left is better.",
        "xy",
    )

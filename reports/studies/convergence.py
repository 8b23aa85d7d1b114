"""Error against the number of nodes, and against the order of each inversion method."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import finitevolume
from cases import Case, InputError
from cases.model import fields

from ..records import OF_PEAK, Chart, Check, Column, Row, Series, Study, Table, check_of
from ..reference import Reference, distance, reference_for
from ..work import QUIET, CaseLike, Outcome, Runner, attempt, study_cases
from .orders import METHODS, color_of, sweep
from .second_order import second_order
from .table3 import PAPER

NODES = (401, 1001, 2001, 5001, 10_001, 20_001)
TIME_TOLERANCE = 1e-11
_COLUMNS = (
    Column("case", "case"),
    Column("nodes", "nodes"),
    Column("error", "error"),
    Column("order", "observed order", "+.2f"),
    Column("extrapolated_error", "extrapolated error"),
    Column("reason", "note"),
)
_ORDER_COLUMNS = (
    Column("case", "case"),
    Column("method", "method"),
    Column("order", "order"),
    Column("error", "error"),
    Column("evaluations", "evaluations"),
    Column("reason", "note"),
)


def convergence(
    cases: Iterable[CaseLike] | CaseLike | None = None,
    *,
    nodes: Sequence[int] = NODES,
    time_tolerance: float = TIME_TOLERANCE,
    solver: Callable[..., Any] | None = None,
    inversions: bool = True,
    runner: Runner = QUIET,
) -> Study:
    """By default, Problems A to D. `solver(case, nodes=N)` stands in for finite volumes, and must be second order."""
    chosen = study_cases(cases, list(PAPER))
    least = max(len(case.layers) for case in chosen) + 1
    counts = sorted(
        {
            fields.whole("nodes", count, least, 2_000_000)
            for count in nodes
            if nodes is not NODES or count >= least
        }
    )
    if len(counts) < 2:
        raise InputError(f"nodes must hold two different counts or more, got {counts}")
    if not 2.3e-14 <= fields.positive("time_tolerance", time_tolerance) <= 0.01:
        raise InputError(f"time_tolerance must be from 2.3e-14 to 0.01, got {time_tolerance:g}")
    truths = runner("references", reference_for, [(case,) for case in chosen])
    # The last run of each case repeats the first grid at a looser tolerance, which shows the size of the time error.
    settings = [*((count, time_tolerance) for count in counts), (counts[0], 10 * time_tolerance)]
    outcomes = iter(
        runner("convergence", _run, [(case, solver, *pair) for case in chosen for pair in settings])
    )
    by_case, checks = [], []
    for case, truth in zip(chosen, truths, strict=True):
        *results, looser = (next(outcomes) for _ in settings)
        floor = _floor(truth, results[0], looser)
        by_case.append(_rows(case, truth, counts, results, floor))
        verdict, detail = second_order(by_case[-1], truth, floor)
        checks.append(check_of(f"Second order on {case.name}", verdict, detail))

    sources = ", ".join(sorted({str(truth) for truth in truths}))
    note = (
        "The order is ln(e1 / e2) / ln(h1 / h2) between neighbouring grids, and the extrapolation is "
        "Richardson's from the same two. A floor is set by the time error or by the reference."
        + ("" if solver else f" BDF ran at {time_tolerance:g}.")
    )
    rows = [row for group in by_case for row in group]
    tables = [
        Table("nodes", "Error against the number of nodes", OF_PEAK, sources, _COLUMNS, rows, note)
    ]
    charts = [_grid_chart(by_case)]
    if inversions:
        truths = runner("references", reference_for, [(case, True) for case in chosen])
        tasks = [
            (case, truth, method, True)
            for case, truth in zip(chosen, truths, strict=True)
            for method in METHODS
        ]
        swept = [
            sorted((row for row in group if row["order"]), key=lambda row: row["order"])
            for group in runner("orders", sweep, tasks)
        ]
        rows, sources = (
            [row for group in swept for row in group],
            ", ".join(sorted({str(truth) for truth in truths})),
        )
        note = "The order of auto is its number of nodes in a window; left alone, it chooses that itself."
        tables.append(
            Table(
                "orders",
                "Error against the order of each inversion method",
                OF_PEAK,
                sources,
                _ORDER_COLUMNS,
                rows,
                note,
            )
        )
        charts += [
            _order_chart(case, [group for group in swept if group[0]["case"] == case.name])
            for case in chosen
        ]
    return Study("convergence", "Convergence", tables, _binding(checks), charts)


def _run(case: Case, solver: Callable[..., Any] | None, nodes: int, tolerance: float) -> Outcome:
    return (
        attempt(solver, case, nodes=nodes)
        if solver
        else attempt(finitevolume.solve, case, nodes=nodes, time_tolerance=tolerance)
    )


def _floor(truth: Reference, first: Outcome, looser: Outcome) -> float:
    """What a finer grid cannot remove: the time error, the reference's error, or rounding."""
    time_error = 0.0
    if first.values is not None and looser.values is not None:
        time_error = distance(first.values, looser.values) / truth.peak / 5
    return max(time_error if math.isfinite(time_error) else 0.0, truth.accuracy, 1e-13)


def _rows(
    case: Case,
    truth: Reference,
    counts: list[int],
    outcomes: list[Outcome],
    floor: float,
) -> list[Row]:
    rows: list[Row] = []
    for index, (count, outcome) in enumerate(zip(counts, outcomes, strict=True)):
        error, before = truth.error(outcome.values), outcomes[index - 1].values if index else None
        row: Row = {
            "case": case.name,
            "nodes": count,
            "error": error,
            "order": None,
            "extrapolated_error": None,
        }
        if error is not None and outcome.values is not None and before is not None:
            ratio, earlier = (count - 1) / (counts[index - 1] - 1), rows[-1]["error"]
            if 0 < error < math.inf and 0 < earlier < math.inf:
                row["order"] = math.log(earlier / error) / math.log(ratio)
                row["extrapolated_error"] = truth.error(
                    outcome.values + (outcome.values - before) / (ratio**2 - 1)
                )
        row["floor"] = error is not None and error < 10 * floor
        row["extrapolated_floor"] = (
            row["extrapolated_error"] is not None and row["extrapolated_error"] < 3 * floor
        )
        remark = (
            "at the floor"
            if row["floor"]
            else "extrapolation at the floor"
            if row["extrapolated_floor"]
            else ""
        )
        rows.append(row | {"reason": outcome.reason or remark, "reference": str(truth)})
    return rows


def _binding(checks: list[Check]) -> list[Check]:
    """A case that shows no order fails the study only if no other case shows one."""
    shown = any(check.passed for check in checks)
    return [replace(check, binding=check.tested or not shown) for check in checks]


def _grid_chart(by_case: list[list[Row]]) -> Chart:
    series = []
    for color, rows in enumerate(by_case):
        nodes = [row["nodes"] for row in rows]
        series.append(Series(rows[0]["case"], nodes, [row["error"] for row in rows], color))
        series.append(Series("", nodes, [row["extrapolated_error"] for row in rows], color, dash=2))
    top = max((rows[0]["error"] or 0) for rows in by_case)
    ends = np.array([nodes[0], nodes[-1]])
    series.append(Series("second order", ends, 3 * top * (ends / ends[0]) ** -2.0, kind="guide"))
    caption = "Solid lines are single grids. Dotted lines are extrapolated from each grid and the one before it."
    return Chart("nodes", "Error against nodes", "nodes", "error / peak", series, caption, "xy")


def _order_chart(case: Case, groups: list[list[Row]]) -> Chart:
    series = [
        Series(
            rows[0]["method"],
            [row["order"] for row in rows],
            [row["error"] for row in rows],
            color_of(rows[0]["method"]),
        )
        for rows in groups
    ]
    caption = (
        "Each method has its own meaning of order. A curve that turns upwards has met rounding."
    )
    return Chart(
        f"orders-{case.name}",
        f"Error against order, {case.name}",
        "order",
        "error / peak",
        series,
        caption,
        "xy",
        y_range=(1e-15, 1e2),
    )

"""Error against the number of nodes, and against the order of each inversion method."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cases import Case, InputError
from cases.model import fields
from semianalytic.inversion.methods import BUDGET

from ..records import OF_PEAK, Chart, Check, Column, Row, Series, Study, Table, check_of
from ..reference import Reference, references
from ..work import QUIET, CaseLike, Outcome, Runner, attempt, study_cases
from .grids import on_grid
from .inversion.charts import order_chart
from .inversion.inverters import METHODS, built_in
from .inversion.sweeps import sweep_all
from .paper import PAPER
from .refinement import LOOSER, MOST_NODES, Refinement
from .second_order import second_order

NODES = (401, 1001, 2001, 5001, 10_001, 20_001)
TIME_TOLERANCE = 1e-11
_TIGHTEST_TIME_TOLERANCE = 2.3e-14  # SciPy's BDF takes no less than 100 times the machine epsilon
_LOOSEST_TIME_TOLERANCE = 0.01  # leaves room for the looser run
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
    """By default, Problems A to D.

    `solver(case, nodes=N)` stands in for finite volumes, and must be second order.
    """
    chosen = study_cases(cases, list(PAPER))
    counts = _node_counts(nodes, chosen)
    _require_time_tolerance(time_tolerance)
    truths = references(chosen, runner)
    settings = [(count, time_tolerance) for count in counts]
    settings.append((counts[0], LOOSER * time_tolerance))
    tasks = [(case, *setting) for case in chosen for setting in settings]
    run = partial(_by_solver, solver) if solver else on_grid
    outcomes = iter(runner("convergence", run, tasks, sizes=[count for _, count, _ in tasks]))

    by_case, checks = [], []
    for case, truth in zip(chosen, truths, strict=True):
        *on_grids, looser = (next(outcomes) for _ in settings)
        refinement = Refinement(case, truth, counts, on_grids, looser)
        by_case.append(refinement.rows())
        verdict, detail = second_order(by_case[-1], truth, refinement.floor())
        checks.append(check_of(f"Second order on {case.name}", verdict, detail))

    note = (
        "The order is ln(e1 / e2) / ln(h1 / h2) between neighbouring grids, and the extrapolation "
        "is Richardson's from the same two. A floor is set by the time error or by the reference."
    )
    if not solver:
        note += f" BDF ran at {time_tolerance:g}."
    rows = [row for group in by_case for row in group]
    title = "Error against the number of nodes"
    tables = [Table("nodes", title, OF_PEAK, _sources(truths), _COLUMNS, rows, note)]
    charts = [_grid_chart(by_case)]
    if inversions:
        order_table, order_charts = _inversion_orders(chosen, runner)
        tables.append(order_table)
        charts += order_charts
    return Study("convergence", "Convergence", tables, _binding(checks), charts)


def _node_counts(nodes: Sequence[int], cases: list[Case]) -> list[int]:
    """A grid too coarse for the layers is refused, or left out if it is one of the defaults."""
    least = max(len(case.layers) for case in cases) + 1
    if nodes is NODES:
        nodes = [count for count in NODES if count >= least]
    counts = sorted({fields.whole("nodes", count, least, MOST_NODES) for count in nodes})
    if len(counts) < 2:
        raise InputError(f"nodes must hold two different counts or more, got {counts}")
    return counts


def _require_time_tolerance(value: float) -> None:
    least, most = _TIGHTEST_TIME_TOLERANCE, _LOOSEST_TIME_TOLERANCE
    if not least <= fields.positive("time_tolerance", value) <= most:
        raise InputError(f"time_tolerance must be from {least:g} to {most:g}, got {value:g}")


def _by_solver(solver: Callable[..., Any], case: Case, nodes: int, _tolerance: float) -> Outcome:
    return attempt(solver, case, nodes=nodes)


def _sources(truths: list[Reference]) -> str:
    return ", ".join(sorted({str(truth) for truth in truths}))


def _inversion_orders(cases: list[Case], runner: Runner) -> tuple[Table, list[Chart]]:
    truths = references(cases, runner, judging_auto=True)
    contenders = [built_in(method) for method in METHODS]
    results = sweep_all(list(zip(cases, truths, strict=True)), contenders, BUDGET, runner)
    charts = list(map(order_chart, cases, results))
    rows = [row for sweeps in results for sweep in sweeps for row in sweep.rows]
    title = "Error against the order of each inversion method"
    note = (
        "The order of auto is its number of nodes in a window; left alone, it chooses that itself."
    )
    return Table("orders", title, OF_PEAK, _sources(truths), _ORDER_COLUMNS, rows, note), charts


def _binding(checks: list[Check]) -> list[Check]:
    """A case that shows no order fails the study only if no other case shows one."""
    shown = any(check.passed for check in checks)
    return [replace(check, binding=check.tested or not shown) for check in checks]


def _grid_chart(by_case: list[list[Row]]) -> Chart:
    nodes = [row["nodes"] for row in by_case[0]]
    series = []
    for color, rows in enumerate(by_case):
        series.append(Series(rows[0]["case"], nodes, [row["error"] for row in rows], color))
        extrapolated = [row["extrapolated_error"] for row in rows]
        label = "" if color else f"{rows[0]['case']}, extrapolated"  # one entry explains the dots
        series.append(Series(label, nodes, extrapolated, color, dash=2))
    top = 3 * max((rows[0]["error"] or 0) for rows in by_case)  # clear of the highest curve
    ends = np.array([nodes[0], nodes[-1]])
    series.append(Series("second order", ends, top * (ends / ends[0]) ** -2.0, kind="guide"))
    caption = (
        "Solid lines are single grids. "
        "Dotted lines are extrapolated from each grid and the one before it."
    )
    return Chart("nodes", "Error against nodes", "nodes", "error / peak", series, caption, "xy")

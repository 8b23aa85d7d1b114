"""The inversion methods side by side, and the highest Peclet number at which each holds a given accuracy."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import takewhile

import numpy as np

import cases as registry
import semianalytic
from cases import Boundary, Case, Layer, Output, Reaction

from ..output.solutions import quantity_label, with_unit
from ..records import OF_PEAK, Chart, Check, Column, Row, Series, Study, Table, summary_check
from ..reference import Reference, reference_for
from ..verdicts import FAIL, PASS
from ..work import QUIET, CaseLike, Runner, attempt, study_cases
from .orders import METHODS, best_of, color_of, sweep
from .table3 import PAPER

PECLET = (1, 3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000)
LEVELS = {"1e-3": 1e-3, "1e-6": 1e-6, "1e-9": 1e-9}
_TEN_DIGITS = 1e-10
_USEFUL_ESTIMATE = 1e-8  # of the solver's peak: a larger one covers any error, and says nothing
_BEST = ("order", "error", "honest", "evaluations", "seconds")
_COLUMNS = (
    Column("case", "case"),
    Column("method", "method"),
    Column("order", "order"),
    Column("error", "error", ".1e"),
    Column("honest", "honest"),
    Column("evaluations", "evaluations"),
    Column("seconds", "seconds", ".3f"),
    Column("best_order", "best order"),
    Column("best_error", "best error", ".1e"),
    Column("best_honest", "best honest"),
    Column("best_evaluations", "best evaluations"),
    Column("best_seconds", "best seconds", ".3f"),
    Column("reason", "note"),
)
_HONEST = (
    "Each method runs at its default order, and at the best of those tried. Its own estimate is honest if no error "
    "is more than ten times as large. Evaluations are values of s, each serving all points and species."
)


def front(peclet: float) -> Case:
    """A decaying front that has travelled to x = 1, with points all along the column and across the front."""
    x = np.union1d(np.linspace(0, 1.5, 16), 1 + np.sqrt(2 / peclet) * np.linspace(-4, 4, 17))
    return Case(
        species=["c"],
        layers=[Layer(np.inf, 0.3, velocity=1.0, dispersion=1 / peclet)],
        reactions=[Reaction("c", rate=0.5)],
        inlet=Boundary("flux", {"c": 1.0}),
        output=Output(x[(x >= 0) & (x <= 1.5)].tolist(), [1.0]),
        name=f"Peclet {peclet:,.0f}",
    )


def inversion(
    cases: Iterable[CaseLike] | CaseLike | None = None,
    *,
    peclet_sweep: bool | None = None,
    runner: Runner = QUIET,
) -> Study:
    """By default, Problems A to D, a pulse, an oscillating source and the Peclet sweep; with cases, those alone."""
    chosen = study_cases(cases, [*PAPER, "pulse", "seasonal"])
    fronts = (
        [front(peclet) for peclet in PECLET]
        if (not cases if peclet_sweep is None else peclet_sweep)
        else []
    )
    every = [*chosen, *fronts]
    truths = runner("references", reference_for, [(case, True) for case in every])
    pairs = [
        (case, truth, method)
        for case, truth in zip(every, truths, strict=True)
        for method in METHODS
    ]
    swept = runner("inversion", sweep, pairs)
    rows: list[Row] = [
        group[0]
        | {f"best_{key}": best_of(group)[key] for key in _BEST}
        | {"reference": str(truth), "reference_accuracy": truth.accuracy}
        for group, (_, truth, _) in zip(swept, pairs, strict=True)
    ]
    count = len(chosen) * len(METHODS)
    sources = ", ".join(sorted({str(truth) for truth in truths[: len(chosen)]}))
    tables = [
        Table(
            "methods",
            "The inversion methods side by side",
            OF_PEAK,
            sources,
            _COLUMNS,
            rows[:count],
            _HONEST,
        )
    ]
    charts = [
        _work_chart(case, swept[index * len(METHODS) : (index + 1) * len(METHODS)])
        for index, case in enumerate(chosen)
    ]
    if fronts:
        swept_rows = [
            row | {"peclet": PECLET[index // len(METHODS)]}
            for index, row in enumerate(rows[count:])
        ]
        tables += _sweep_tables(swept_rows)
        charts = [
            *(_peclet_chart(swept_rows, prefix) for prefix in ("", "best_")),
            *charts,
            *_failures(),
        ]
    else:
        charts += [_error_profile(case, truth) for case, truth in zip(chosen, truths, strict=True)]
    automatic = [row for row in rows if row["method"] == "auto"]
    return Study("inversion", "Inversion methods", tables, [_check(automatic, truths)], charts)


def _check(rows: list[Row], truths: list[Reference]) -> Check:
    verdicts, weak = [], []
    for row, truth in zip(rows, truths, strict=True):
        most = _USEFUL_ESTIMATE * truth.floored_peak / truth.peak
        useful = row["honest"] and row["estimate"] <= most
        verdict = truth.verdict(row["error"], _TEN_DIGITS) if useful else FAIL
        verdicts.append((row["case"], verdict))
        if verdict == PASS and truth.accuracy > _TEN_DIGITS:
            weak.append(f"; the reference for {row['case']} shows only {truth.accuracy:.0e}")
    worst = max(np.inf if row["error"] is None else row["error"] for row in rows)
    detail = f"its worst error on {len(rows)} cases is {worst:.1e} of the peak{''.join(weak)}"
    return summary_check("The default inversion is accurate and honest", verdicts, detail)


def _sweep_tables(rows: list[Row]) -> list[Table]:
    limits = []
    for method in METHODS:
        own = [row for row in rows if row["method"] == method]
        limit: Row = {"method": method}
        for prefix in ("", "best_"):
            for label, level in LEVELS.items():
                errors = (
                    np.inf if row[f"{prefix}error"] is None else row[f"{prefix}error"]
                    for row in own
                )
                held = len(list(takewhile(level.__ge__, map(float, errors))))
                limit[f"{prefix}peclet_{label}"] = PECLET[held - 1] if held else None
        limits.append(limit)
    columns = [
        Column(f"{prefix}peclet_{label}", f"{label}, {word}")
        for prefix, word in (("", "default"), ("best_", "best"))
        for label in LEVELS
    ]
    source = "van Genuchten's closed form (3e-13 or better), for a decaying front from a flux inlet at x = v t = 1"
    note = (
        "The level holds at this Peclet number and at every lower one tried, at the default order or at the best. "
        "The sweep runs from 1 to 1,000,000 in steps of about 3. A blank means not even at 1."
    )
    return [
        Table("peclet", "The Peclet sweep", OF_PEAK, source, _COLUMNS, rows, _HONEST),
        Table(
            "limits",
            "The highest Peclet number at which each method holds an accuracy",
            OF_PEAK,
            source,
            [Column("method", "method"), *columns],
            limits,
            note,
        ),
    ]


def _peclet_chart(rows: list[Row], prefix: str) -> Chart:
    series = []
    for method in METHODS:
        errors = np.array(
            [row[f"{prefix}error"] for row in rows if row["method"] == method], dtype=float
        )
        series.append(
            Series(
                method,
                PECLET,
                np.clip(np.nan_to_num(errors, nan=np.inf), 1e-16, 1e3),
                color_of(method),
            )
        )
    which = "best" if prefix else "default"
    caption = f"Error against the closed form, each method at its {which} order. Errors above 1e3 are drawn at 1e3."
    title = f"Error against Peclet number, {which} order"
    return Chart(
        f"peclet-{which}",
        title,
        "Peclet number",
        "error / peak",
        series,
        caption,
        "xy",
        y_range=(3e-17, 1e4),
    )


def _work_chart(case: Case, groups: list[list[Row]]) -> Chart:
    series = []
    for group in groups:
        rows, method = sorted(group, key=lambda row: row["order"] or 0), group[0]["method"]
        series.append(
            Series(
                method,
                [row["evaluations"] for row in rows],
                [row["error"] for row in rows],
                color_of(method),
            )
        )
    caption = "Each point is one order; lower left is better. The evaluations for Weeks include its search for parameters."
    title = f"Work against precision, {case.name}"
    return Chart(
        f"work-{case.name}",
        title,
        "evaluations of the transform",
        "error / peak",
        series,
        caption,
        "xy",
        y_range=(1e-15, 1e2),
    )


def _raw(case: Case, method: str) -> np.ndarray:
    values = attempt(semianalytic.solve, case, inversion=method, check=False).values
    return (
        np.full((case.times().size, case.positions().size, len(case.species)), np.nan)
        if values is None
        else values
    )


def _error_profile(case: Case, truth: Reference) -> Chart:
    by_position = case.positions().size >= case.times().size
    along, label = (
        (case.positions(), with_unit("x", case.units.length))
        if by_position
        else (case.times(), with_unit("t", case.units.time))
    )
    order, series = np.argsort(along), []
    for method in METHODS:
        errors = (
            np.abs(_raw(case, method) - truth.values).max(axis=(0 if by_position else 1, 2))
            / truth.peak
        )
        series.append(
            Series(
                method,
                along[order],
                np.clip(errors[order], 1e-16, 1e3),
                color_of(method),
                "line",
                color_of(method),
            )
        )
    caption = (
        "The largest error of any species, at default orders. Errors above 1e3 are drawn at 1e3."
    )
    return Chart(
        f"errors-{case.name}",
        f"Where the errors lie, {case.name}",
        label,
        "error / peak",
        series,
        caption,
        "y",
    )


def _failures() -> list[Chart]:
    """What each method's failure looks like: on a sharp front, and on a source that has oscillated forty times."""
    sharp = replace(front(1e4), output=Output(np.linspace(0.5, 1.3, 321).tolist(), [1.0]))
    x, exact = sharp.positions(), reference_for(sharp).values[0, :, 0]
    charts = []
    for method in METHODS:
        series = [
            Series("closed form", x, exact, kind="guide"),
            Series(method, x, _raw(sharp, method)[0, :, 0], color_of(method), "line"),
        ]
        caption = f"A front at Peclet 10,000 by {method}, at its default order. Values outside the frame are cut off."
        charts.append(
            Chart(
                f"front-{method}",
                f"A sharp front by {method}",
                "x",
                "concentration",
                series,
                caption,
                y_range=(-0.4, 1.2),
            )
        )
    seasonal = registry.load("seasonal")
    seasonal = replace(
        seasonal, output=Output(np.linspace(0, 3, 61).tolist(), seasonal.times()[-1:].tolist())
    )
    x = seasonal.positions()
    series = [
        Series(
            method, x, _raw(seasonal, method)[0, :, 0], color_of(method), "line", color_of(method)
        )
        for method in METHODS
    ]
    caption = "The first species after forty cycles. The named methods all miss the source's poles, and so agree."
    return [
        *charts,
        Chart(
            "seasonal",
            "An oscillating source",
            with_unit("x", seasonal.units.length),
            quantity_label(seasonal),
            series,
            caption,
        ),
    ]

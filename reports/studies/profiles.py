"""Solutions as curves, with finite volumes as markers: for the paper's problems, its Figures 2 and 3."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

import finitevolume
import semianalytic
from cases import Case, Output

from ..output.solutions import solution_charts
from ..records import Chart, Check, Study
from ..work import QUIET, CaseLike, Runner, attempt, study_cases
from .table3 import NODES, PAPER, TIME_TOLERANCE
from .timing import BREAKTHROUGH


def profiles(cases: Iterable[CaseLike] | None = None, *, runner: Runner = QUIET) -> Study:
    """Figures show nothing by themselves, so the only checks are failures: curves that are not right."""
    chosen = study_cases(cases, [*PAPER, BREAKTHROUGH])
    drawn = runner("figures", _charts, [(case, not cases) for case in chosen])
    title = "Solutions" if cases else "Figures 2 and 3 of the paper, redrawn"
    checks = [
        Check(f"The curves of {case.name} are accurate", False, complaint)
        for case, (_, complaint) in zip(chosen, drawn, strict=True)
        if complaint
    ]
    return Study("profiles", title, [], checks, [chart for charts, _ in drawn for chart in charts])


def _charts(case: Case, as_in_paper: bool) -> tuple[list[Chart], str]:
    """The charts, and what the semi-analytical solver complained of."""
    x, t = np.unique(case.positions()), np.unique(case.times())
    if x.size >= t.size:
        dense, sparse = (
            Output(np.linspace(x[0], x[-1], count).tolist(), t.tolist()) for count in (501, 41)
        )
    else:
        dense, sparse = (
            Output(x.tolist(), np.linspace(0, t[np.isfinite(t)][-1], count).tolist())
            for count in (401, 41)
        )
    settings = (
        {"nodes": NODES, "time_tolerance": TIME_TOLERANCE}
        if as_in_paper
        else {"tolerance": 1e-4, "effort": 0.1}
    )
    curves = attempt(semianalytic.solve, replace(case, output=dense))
    if curves.solution is None:
        return [], curves.reason
    grid = attempt(finitevolume.solve, replace(case, output=sparse), **settings)
    caption = "Lines: the semi-analytical solution. " + (
        "Finite volumes could not resolve this case."
        if grid.reason
        else "Markers: finite volumes" + (" on 10,001 nodes." if as_in_paper else ".")
    )
    figure = f"Figure {3 if case.name == BREAKTHROUGH else 2}. " if as_in_paper else ""
    charts = solution_charts(case, curves.solution, None if grid.reason else grid.solution)
    captioned = [
        replace(
            chart,
            caption=figure + caption + " Vertical lines: interfaces." * bool(chart.interfaces),
        )
        for chart in charts
    ]
    return captioned, curves.reason

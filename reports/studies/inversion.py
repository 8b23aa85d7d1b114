"""The inversion methods side by side."""

from collections.abc import Iterable
from typing import NamedTuple

import semianalytic
from cases import Case
from cases.errors import holding_warnings

from ..records import OF_PEAK, Check, Row, Study, Table, summary_check
from ..reference import Reference, digits_cost, reference_for
from ..verdicts import FAIL, NOT_TESTED, PASS
from ..work import QUIET, CaseLike, Runner, study_cases
from .inversion_charts import error_profile, work_chart
from .inversion_failures import failure_charts
from .inversion_orders import COLUMNS, METHODS, NOTE, default_and_best, error_of, sweep
from .paper import PAPER
from .peclet_sweep import PECLET, front, peclet_charts, peclet_tables

_TEN_DIGITS = 1e-10  # of the peak: what the default inversion promises
_USEFUL_ESTIMATE = 1e-8  # of the solver's peak: a larger one covers any error, and says nothing
_MORE_DIGITS = (32, 64)  # for values so far below the input that a double's 16 show too little
_AFFORDABLE = 20.0  # predicted seconds for each of those


class _Swept(NamedTuple):
    """One case, with a sweep over the orders of each method."""

    case: Case
    truth: Reference
    sweeps: list[list[Row]]

    def rows(self) -> list[Row]:
        return [default_and_best(rows, self.truth) for rows in self.sweeps]


def inversion(
    cases: Iterable[CaseLike] | CaseLike | None = None,
    *,
    peclet_sweep: bool | None = None,
    runner: Runner = QUIET,
) -> Study:
    """By default, Problems A to D, a pulse, an oscillating source and the Peclet sweep.

    With `cases`, those alone.
    """
    chosen = study_cases(cases, [*PAPER, "pulse", "seasonal"])
    if peclet_sweep is None:
        peclet_sweep = not cases
    fronts = [front(peclet) for peclet in PECLET] if peclet_sweep else []
    results = _sweep_all([*chosen, *fronts], runner)
    on_cases, on_fronts = results[: len(chosen)], results[len(chosen) :]

    tables = [_methods_table(on_cases)]
    charts = [work_chart(swept.case, swept.sweeps) for swept in on_cases]
    if peclet_sweep:
        rows = []
        for peclet, swept in zip(PECLET, on_fronts, strict=True):
            rows += [row | {"peclet": peclet} for row in swept.rows()]
        tables += peclet_tables(rows)
        charts = [*peclet_charts(rows), *charts, *failure_charts()]
    else:
        charts += [error_profile(swept.case, swept.truth, METHODS) for swept in on_cases]
    return Study("inversion", "Inversion methods", tables, [_check(results)], charts)


def _sweep_all(cases: list[Case], runner: Runner) -> list[_Swept]:
    truths = runner("references", _reference, [(case,) for case in cases])
    pairs = list(zip(cases, truths, strict=True))
    tasks = [(case, truth, method) for case, truth in pairs for method in METHODS]
    sweeps = iter(runner("inversion", sweep, tasks))
    return [_Swept(case, truth, [next(sweeps) for _ in METHODS]) for case, truth in pairs]


def _reference(case: Case) -> Reference:
    """Multiple precision counts its digits from the input, so faint values need more of them."""
    truth = reference_for(case, judging_auto=True)
    if truth.source != "multiple precision":
        return truth
    for digits in _MORE_DIGITS:
        if truth.resolved and truth.accuracy <= _TEN_DIGITS:
            break
        with holding_warnings():  # the accuracy reached is stated instead
            rough = semianalytic.solve(case)
            if digits_cost(case, rough, digits) > _AFFORDABLE:
                break
            finer = semianalytic.solve_digits(case, digits)
        doubt = float(finer.error_estimate.max())
        if doubt < truth.doubt or not truth.resolved:
            truth = Reference.of(case, finer.concentration, doubt, truth.source)
    return truth


def _why_untested(case: Case, truth: Reference, error: float) -> str:
    if not truth.resolved:
        return f"the reference for {case.name}, {truth.source}, cannot resolve values so near zero"
    if truth.accuracy >= error:
        return f"the reference for {case.name}, {truth}, shows too few digits"
    return f"on {case.name} it keeps its tolerance, but shows too few digits of such faint values"


def _methods_table(results: list[_Swept]) -> Table:
    rows = [row for swept in results for row in swept.rows()]
    sources = ", ".join(sorted({str(swept.truth) for swept in results}))
    title = "The inversion methods side by side"
    return Table("methods", title, OF_PEAK, sources, COLUMNS, rows, NOTE)


def _check(results: list[_Swept]) -> Check:
    verdicts, errors, remarks = [], [], ""
    for case, truth, sweeps in results:
        row = sweeps[METHODS.index("auto")][0]
        most = _USEFUL_ESTIMATE * truth.floored_peak / truth.peak
        useful = row["honest"] and row["estimate"] <= most
        verdict = truth.verdict(row["error"], _TEN_DIGITS) if useful else FAIL
        verdicts.append((case.name, verdict))
        errors.append(error_of(row))
        if verdict == PASS and truth.accuracy > _TEN_DIGITS:
            remarks += f"; the reference for {case.name} shows only {truth.accuracy:.0e}"
        elif verdict == NOT_TESTED:
            remarks += f"; {_why_untested(case, truth, errors[-1])}"
    detail = f"its worst error on {len(errors)} cases is {max(errors):.1e} of the peak{remarks}"
    return summary_check("The default inversion is accurate and honest", verdicts, detail)

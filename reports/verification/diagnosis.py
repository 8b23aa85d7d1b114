"""Why a result fails: in words, and as entries for its rows."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from cases import Case
from cases.model.fields import Array

from ..records import Row
from ..standard import Grade
from ..verdicts import NOT_ASKED, NOT_TESTED
from ..work import progress_bar
from .causes.candidate import Disagreement
from .causes.comparison import Comparison, predicted
from .causes.numerical_dispersion import in_words
from .causes.registry import GRID_CAUSE
from .causes.search import Fit
from .causes.selection import deciding_output, explanations
from .graded_result import GradedResult
from .sampling.sites import Sites
from .whereabouts import whereabouts

_FITTED_VALUES = 1000  # plenty for a few numbers, and each step of a fit solves for them all
_FAINTEST = 0.1  # of the verdict's peak: a fainter species' errors are weighed as if it were this
_WORTH_SAYING = 0.02  # of a mistake's effect, for the grid's dispersion beside it
_ALL_ZERO = "Every value is 0, as if the source were never on or the wrong column were read"


class Diagnosis(NamedTuple):
    """`text` continues the sentence of the result's check. `entries` go into each of its rows."""

    text: str
    entries: Row


NO_DIAGNOSIS = Diagnosis("", {})


def diagnosis_of(case: Case, quantity: str, result: GradedResult, rows: list[Row]) -> Diagnosis:
    failing = [_is_failing(result, grade) for grade in result.grades]
    only_rounding = result.is_rounded and result.verdict == NOT_TESTED
    if not any(failing) or any(result.not_finite) or only_rounding:
        return NO_DIAGNOSIS

    worst = max(compress(rows, failing), key=lambda row: row["relative_error"])
    disagreement, scale = _disagreement(case, quantity, result, failing)
    if not any(samples.value.any() for samples in result.sites.samples):
        return Diagnosis(f". {_ALL_ZERO}", {"explanation": _ALL_ZERO})
    kept = disagreement.sites.thinning(_FITTED_VALUES)
    fewer = Disagreement(
        case, quantity, disagreement.sites.where(kept), disagreement.expected[kept]
    )
    with (
        progress_bar(f"diagnosing {result.name}", np.inf, unit=" solves") as bar,
        np.errstate(all="ignore"),
    ):
        comparison = Comparison(fewer, scale[kept], bar.update)
        fits = explanations(comparison)
        if fits:
            remaining = _remaining(disagreement.sites, fits[0], comparison.least_scale)
            alone = len(fits) == 1
            text, entries = _named(case, fits[0], remaining) if alone else _listed(comparison, fits)
            entries["remaining_error"] = remaining
        else:
            own = rows.index(worst)
            where = whereabouts(case, result.sites.samples[own], result.truths[own])
            text, entries = (
                f". None of the usual causes explains it. {where}",
                {"explanation": where},
            )
    if worst["t"] == 0:
        text += (
            ". The worst value is at t = 0, where the reference is the initial state; "
            "--t-min leaves it out"
        )
    return Diagnosis(text, entries)


def _is_failing(result: GradedResult, grade: Grade) -> bool:
    lacks_evidence = grade.verdict == NOT_TESTED and grade.reason != NOT_ASKED
    return not (result.passes(grade) or lacks_evidence)


def _disagreement(
    case: Case, quantity: str, result: GradedResult, failing: list[bool]
) -> tuple[Disagreement, Array]:
    """The values to explain, and the scale of each: its species' peak in the file.

    What explains the error of a species that passes says nothing of a fainter one that fails.
    """
    sites, expected, grades = result.sites, result.expected.values, result.grades
    peaks = np.array([np.abs(samples.value).max() for samples in sites.samples])
    units = np.array([grade.unit for grade in grades])
    floors = _FAINTEST * units / units.max() * (peaks.max() or units.max())
    scale = np.repeat(np.maximum(peaks, floors), sites.counts)
    if not failing[int(np.argmax([grade.error for grade in grades]))]:
        kept = np.repeat(failing, sites.counts)
        sites, expected, scale = sites.of_species(failing), expected[kept], scale[kept]
    return Disagreement(case, quantity, sites, expected), scale


def _remaining(sites: Sites, fit: Fit, scale: float) -> float:
    values = predicted(fit.smeared, sites, scale)
    return np.inf if values is None else float(np.nanmax(np.abs(values - sites.observed)))


def _named(case: Case, fit: Fit, remaining: float) -> Diagnosis:
    explanation = _explanation(case, fit)
    if fit.candidate.option:
        explanation += f" ({fit.candidate.option})"
    entries: Row = {"cause": fit.cause, "causes": [fit.cause], "explanation": explanation}
    base = case.coefficients if fit.cause == GRID_CAUSE else fit.candidate.model
    of_steps = (
        base.velocity[0] ** 2 * fit.candidate.readout.time_step / (2 * base.retardation[0, 0])
    )
    if extra := float(fit.smeared.model.dispersion[0, 0] - base.dispersion[0, 0] + of_steps):
        entries["extra_dispersion"] = extra
    text = f". Likely cause, {fit.cause}: {explanation}; the largest error is then {remaining:.2e}"
    return Diagnosis(text, entries)


def _listed(comparison: Comparison, fits: list[Fit]) -> Diagnosis:
    """No option is advised: it would pass a code that has one of the other faults."""
    case = comparison.disagreement.case
    each = "; or ".join(f"{fit.cause}: {_explanation(case, fit)}" for fit in fits)
    explanation = f"{each}. {deciding_output(comparison, fits)}"
    causes = [fit.cause for fit in fits]
    text = f". The file cannot tell {len(fits)} causes apart. Either {explanation}"
    return Diagnosis(text, {"causes": causes, "explanation": explanation})


def _explanation(case: Case, fit: Fit) -> str:
    description = fit.candidate.description
    if fit.smearing <= max(_WORTH_SAYING * fit.effect, fit.remaining):
        return description
    dispersion = fit.smeared.model.dispersion
    if fit.cause == GRID_CAUSE and not fit.candidate.readout.time_step:
        return in_words(case.coefficients, dispersion - case.coefficients.dispersion)
    extra = dispersion / fit.candidate.model.dispersion - 1
    if not extra.any():
        return description
    return f"{description}, beside a numerical dispersion of up to {extra.max():.2g} times D"

"""Why a result fails: in words, and as entries for its rows."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from cases import Case

from ..records import Row
from ..standard import Grade
from ..verdicts import NOT_ASKED, NOT_TESTED
from .causes.candidate import Disagreement
from .causes.misfit import root_mean_square
from .causes.selection import Explanation, explain
from .graded_result import GradedResult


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

    sites = result.sites
    residual = sites.observed - result.expected.values
    furthest_off = int(np.argmax([grade.error for grade in result.grades]))
    # What explains the error of a species that passes says nothing of a fainter one that fails.
    if not failing[furthest_off]:
        residual = np.concatenate(list(compress(sites.split(residual), failing)))
        sites = sites.of_species(failing)
    explanation = explain(Disagreement(case, quantity, sites), root_mean_square(residual))

    text, entries = _reported(explanation)
    worst = max(compress(rows, failing), key=lambda row: row["relative_error"])
    if worst["t"] == 0:
        text += (
            ". The worst value is at t = 0, where the reference is the initial state; "
            "--t-min leaves it out"
        )
    return Diagnosis(text, entries)


def _is_failing(result: GradedResult, grade: Grade) -> bool:
    lacks_evidence = grade.verdict == NOT_TESTED and grade.reason != NOT_ASKED
    return not (result.passes(grade) or lacks_evidence)


def _reported(explanation: Explanation | None) -> Diagnosis:
    if explanation is None:
        return Diagnosis(". None of the usual causes explains it", {})
    cause, candidate, remaining = explanation
    text = (
        f". Likely cause, {cause}: {candidate.description}; "
        f"the largest error is then {remaining.largest:.2e}"
    )
    entries: Row = {
        "cause": cause,
        "explanation": candidate.description,
        "remaining_error": remaining.largest,
    }
    if candidate.extra_dispersion:
        entries["extra_dispersion"] = candidate.extra_dispersion
    return Diagnosis(text, entries)

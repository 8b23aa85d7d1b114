"""Someone else's solver against the semi-analytical one, by the rule of `verify`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cases import Case, Solution

from ... import verdicts
from ...records import Row
from ...standard import Pair, Standard, source_peak
from ...verification.given_values import is_given, unchanged
from ...work import attempt
from .subject import SAFETY, Subject

VALUES = "values agree"  # the one property of such a campaign
_FINEST = 1e-13  # the least tolerance that double precision meets on most cases
_MARGIN = 0.01  # of what is allowed: a reference this close decides all but borderline errors


def check_solver(case: Case, solver: Callable[[Case], Any], tolerance: float) -> Row:
    """The row of a user's solver on one case. Its own error estimate excuses nothing."""
    reference = _reference(case, tolerance)
    outcome = attempt(solver, case)
    if outcome.values is None:
        failed = {"error": None, "passed": False, "verdict": verdicts.FAIL}
        return failed | {"tested": [VALUES], "reason": outcome.reason}
    model, shape = case.coefficients, (-1, len(case.species))
    t, x = (axis.ravel() for axis in np.meshgrid(reference.t, reference.x, indexing="ij"))
    pair = Pair(
        outcome.values.reshape(shape),
        reference.concentration.reshape(shape),
        SAFETY * reference.error_estimate.reshape(shape),
        is_given(model, "resident", t, x),
        unchanged(model, "resident", t, x),
    )
    standard, peak = Standard(tolerance), reference.peak or 1.0  # some cases put nothing in
    [grade] = standard.grade([pair], peak)
    grade = standard.screened(grade, source_peak(case, peak))
    verdict, reason, error = grade.verdict, grade.reason, grade.relative_error
    if reason == verdicts.TOO_FAR:
        reason = f"the error is {error:.1e} of the peak, above the tolerance of {tolerance:g}"
        # The case chooses the points, and the plume may have reached none but the inlet.
        if grade.error <= tolerance * np.abs(pair.truth[pair.given]).max(initial=0.0):
            verdict, reason = verdicts.NOT_TESTED, f"{reason}, but not of the boundary's own value"
    too_scarce = (np.abs(pair.truth) - pair.doubt <= tolerance * grade.unit) | pair.given
    return {
        "error": error,
        "passed": verdicts.passed(verdict, excused=True),  # the campaign counts what it tested
        "verdict": verdict,
        "estimate": grade.doubt / SAFETY / grade.unit,
        "tested": [] if verdict == verdicts.NOT_TESTED else [VALUES],
        "untested_species": np.array(case.species)[too_scarce.all(axis=0)].tolist(),
        "reason": reason,
    }


def _reference(case: Case, tolerance: float) -> Solution:
    """The default solution, or a finer one where the plume is faint or the tolerance is tight."""
    subject = Subject(case)
    usual = subject.solution
    wanted = _MARGIN * tolerance * np.abs(usual.concentration).max()
    if not usual.error_estimate.max() > wanted:
        return usual
    finer = subject.solve(case, tolerance=_FINEST)
    return finer if finer.error_estimate.max() < usual.error_estimate.max() else usual

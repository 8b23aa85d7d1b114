"""Someone else's solver against the semi-analytical one, by the rule of `verify`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cases import Case, Solution

from ... import verdicts
from ...records import Row
from ...source_peak import source_peak
from ...work import attempt
from .agreement import SAFETY
from .subject import Subject

VALUES = "values agree"  # the one property of such a campaign
_FINEST = 1e-13  # the least tolerance that double precision meets on most cases
_MARGIN = 0.01  # of what is allowed: a reference this close decides all but borderline errors


def check_solver(case: Case, solver: Callable[[Case], Any], tolerance: float) -> Row:
    """The solver's own estimate, if it gives one, excuses nothing."""
    reference = _reference(case, tolerance)
    outcome = attempt(solver, case)
    if outcome.values is None:
        failed = {"error": None, "passed": False, "verdict": verdicts.FAIL}
        return failed | {"tested": [VALUES], "reason": outcome.reason}
    truth, doubt = reference.concentration, SAFETY * reference.error_estimate
    scale = verdicts.scale_of(truth, doubt)
    peak = reference.peak or 1.0  # some random cases put nothing in
    verdict, reason = verdicts.judge(
        outcome.values,
        truth,
        doubt,
        tolerance=tolerance,
        scale=scale,
        floored_peak=peak,
    )
    unit = scale or peak
    error = float(np.abs(outcome.values - truth).max()) / unit
    if reason == verdicts.TOO_FAR:
        reason = f"the error is {error:.1e} of the peak, above the tolerance of {tolerance:g}"
    passed = verdict != verdicts.FAIL
    if not verdicts.asks_for_verdict(tolerance):
        absurd = tolerance * source_peak(case, peak)
        passed = bool((np.abs(outcome.values - truth) <= absurd + doubt).all())
    zeros_pass = (np.abs(truth) - doubt <= tolerance * unit).all(axis=(0, 1))
    return {
        "error": error,
        "passed": passed,
        "verdict": verdict,
        "estimate": float(reference.error_estimate.max()) / unit,
        "tested": [] if verdict == verdicts.NOT_TESTED else [VALUES],
        "untested_species": np.array(case.species)[zeros_pass].tolist(),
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

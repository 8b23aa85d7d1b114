"""The rule that decides a verdict, and the observed order of convergence.

With  allowed = tolerance x scale,  and `doubt` the reference's own error estimate, values

    fail            if one is not finite, or  error - doubt > allowed  anywhere;
    pass            if  error + doubt <= allowed  everywhere, and a code that solves nothing would
                    have failed, whether it prints zeros or keeps its initial state;
    are not tested  otherwise.

A value that a code was given can fail, but neither sets the scale nor counts towards a pass.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

PASS, FAIL, NOT_TESTED = "pass", "fail", "not tested"

# Why values do not pass.
NOT_FINITE = "some values are NaN or infinite"
TOO_FAR = "the error is above the tolerance"
NO_SCALE = "the true values are zero here, or too small for the reference to resolve"
ZEROS_PASS = "zeros would have passed"
UNCHANGED = "the initial state, left as it is, would have passed"
GIVEN = "a code is given these values, as its initial state or at a boundary"
UNRESOLVED = "the reference is not accurate enough to decide"
ROUNDED = "the rounding of the printed times or positions may be all of the error"
NOT_ASKED = "a tolerance of 1 or more asks for no verdict"

# A scale that is not known to within this factor may be the reference's own noise.
_SCALE_SPREAD = 2.0
_LEAST_SCALE = 1e-290  # below it, tolerance x scale loses digits to underflow
_LIKE_ZEROS = 0.9  # of the largest true value: an error this large is no better than that of zeros


class Judgement(NamedTuple):
    """A verdict and its reason, which is one of the constants above, and empty for a pass."""

    verdict: str
    reason: str = ""


def scale_of(truth: Array, doubt: Array | float) -> float:
    """The largest true value; 0 if the reference cannot tell how large that is."""
    size = np.abs(truth)
    with np.errstate(invalid="ignore"):
        least, most = np.max(size - doubt, initial=0.0), np.max(size + doubt, initial=0.0)
    known = _LEAST_SCALE < least < np.inf and most <= _SCALE_SPREAD * least
    return float(size.max()) if known else 0.0


def scales_of_values(truth: Array, given: Array | bool, scale: float) -> Array:
    """A given value may lie far above the scale, and is then held to its own size."""
    return np.where(given, np.fmax(np.abs(truth), scale), scale)


def asks_for_verdict(tolerance: float) -> bool:
    """Zeros are within a tolerance of 1 of anything."""
    return tolerance < 1


def judge(
    values: Array,
    truth: Array,
    doubt: Array | float,
    given: Array | bool = False,
    initial: Array | float = 0.0,
    *,
    tolerance: float,
    scale: float,
    floored_peak: float,
) -> Judgement:
    """The verdict on one species. `scale` comes from `scale_of`, or from the user.

    `given` marks the values that the case states. `initial` is what each value would be if the
    initial state never changed.

    Where the scale is 0 nothing can pass, but an error above the tolerance of `floored_peak`, the
    solver's `Solution.peak`, is more than noise and still fails.
    """
    if not np.isfinite(values).all():
        return Judgement(FAIL, NOT_FINITE)
    if not asks_for_verdict(tolerance):
        return Judgement(NOT_TESTED, NOT_ASKED)
    allowed = tolerance * scales_of_values(truth, given, scale or floored_peak)
    computed = np.logical_not(given)
    with np.errstate(all="ignore"):  # where the reference is NaN, every comparison is false
        error = np.abs(values - truth)
        surely_outside = (error - doubt > allowed) & np.isfinite(truth)
        surely_within = error + doubt <= allowed
        zeros_fail = (np.abs(truth) - doubt > allowed) & computed
        initial_fails = (np.abs(truth - initial) - doubt > allowed) & computed
    if surely_outside.any():
        return Judgement(FAIL, TOO_FAR)
    if not computed.any():
        return Judgement(NOT_TESTED, GIVEN)
    if not scale:
        return Judgement(NOT_TESTED, NO_SCALE)
    if not surely_within.all():
        return Judgement(NOT_TESTED, UNRESOLVED)
    if not zeros_fail.any():
        return Judgement(NOT_TESTED, ZEROS_PASS)
    if not initial_fails.any():
        return Judgement(NOT_TESTED, UNCHANGED)
    return Judgement(PASS)


def passed(verdict: str, excused: bool) -> bool:
    """The `passed` of a row. Only what is not tested can be `excused`."""
    return verdict == PASS or (verdict == NOT_TESTED and excused)


def overall(verdicts: Iterable[str]) -> str:
    """One failure fails the whole, and a pass needs something that was tested."""
    found = set(verdicts)
    if FAIL in found:
        return FAIL
    return PASS if PASS in found else NOT_TESTED


def beats_zeros(error: float, largest_true: float) -> bool:
    """Whether a result holds anything of the truth. Any order can be had from one that does not."""
    return error < _LIKE_ZEROS * largest_true


def observed_order(
    coarse: float, fine: float, ratio: float, uncertainty: tuple[float, float] = (0.0, 0.0)
) -> float | None:
    """The order of convergence,  ln(e1 / e2) / ln(h1 / h2),  from the errors on two grids.

    `ratio` is h1 / h2. With the `uncertainty` of each error, this is the least order that they
    allow. It is None unless both errors are then finite and above 0.
    """
    coarse, fine = coarse - uncertainty[0], fine + uncertainty[1]
    if not (0 < coarse < math.inf and 0 < fine < math.inf):
        return None
    return (math.log(coarse) - math.log(fine)) / math.log(ratio)

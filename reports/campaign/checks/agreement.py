"""The one rule by which two results are said to agree:

|difference| <= SAFETY x estimate + INPUT_ROUNDING x peak
"""

from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ...verdicts import FAIL, NOT_TESTED, PASS

SAFETY = 3.0  # estimates are not bounds
# Rewriting a case rounds its coefficients. A rate of 1e4 per run time that is off by 1e-16 moves
# the answer by 1e-12.
INPUT_ROUNDING = 1e-11
# A check that allows more than this share of the values compared has not tested them.
# It is set by the least exact check, that against the grid.
RESOLUTION = 1e-2


class Finding(NamedTuple):
    """What one property found on one case.

    `error` is the largest difference and `resolution` the largest that was allowed, as fractions
    of the largest value compared. `share` is the most that any value uses of its own allowance.
    """

    error: float
    share: float
    resolution: float

    @property
    def passed(self) -> bool:
        """Nothing contradicts the property. That is evidence only if it was also `tested`."""
        return self.share <= 1

    @property
    def tested(self) -> bool:
        return self.resolution <= RESOLUTION

    @property
    def verdict(self) -> str:
        if not self.passed:
            return FAIL
        return PASS if self.tested else NOT_TESTED


UNTESTED = Finding(error=0.0, share=0.0, resolution=np.inf)

BROKEN = Finding(error=np.inf, share=np.inf, resolution=0.0)


def agreement(difference: Array, estimate: Array | float, peak: float, compared: Array) -> Finding:
    """Judge a difference of the values `compared`. The floored `peak` only sizes rounding."""
    finite = np.isfinite(difference).all() and np.isfinite(compared).all()
    if not finite or not np.all(estimate >= 0):
        return BROKEN
    size = np.abs(difference)
    scale = float(np.abs(compared).max())
    allowed = SAFETY * estimate + INPUT_ROUNDING * (peak or 1.0)
    with np.errstate(over="ignore"):
        share = float((size / allowed).max())
    resolution = float(np.max(allowed)) / scale if scale else np.inf
    return Finding(float(size.max()) / (scale or peak or 1.0), share, resolution)


def worst(*findings: Finding) -> Finding:
    """One finding that passes if all of these pass, and is tested if all of them are."""
    return Finding(*(max(field) for field in zip(*findings, strict=True)))

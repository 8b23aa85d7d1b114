"""What the errors at rising orders show of a method that has not reached an accuracy."""

from collections.abc import Sequence

import numpy as np

from ...records import Row

_SOME_DIGITS = 1e-2  # of the peak: a method below this has begun to converge
_BLOWN_UP = 10.0  # of the peak: no smeared or missing front is so far out
_CLEAR_CHANGE = 10.0  # a factor between two errors that is more than their scatter
_LONG_STRETCH = 3  # a factor in the order, over which even an error of 1 / sqrt(order) falls by 1.7
_LEAST_GAIN = 1.5
_SAME = 1e-6  # the relative change of an error whose values no longer move

DIVERGES = "the error grows with the order"
STALLS = "the error has stopped falling"
SETTLES = "it settles on wrong values"


def error_of(row: Row, key: str = "error") -> float:
    """Infinite where the method gave no result."""
    return np.inf if row[key] is None else float(row[key])


def sign_of_failure(rows: Sequence[Row]) -> str:
    """From rows by rising order. Empty if the error still falls, or has yet to begin to."""
    answered = [row for row in rows if row["error"] is not None]
    if not answered:
        return ""
    errors = [row["error"] for row in answered]
    last, best = errors[-1], min(errors)
    if np.isinf(best):
        return "no order gives finite values"
    if len(errors) < 2 or _CLEAR_CHANGE * last < errors[-2]:
        return ""
    has_begun = best < _SOME_DIGITS
    if last > _CLEAR_CHANGE * best and (has_begun or last > _BLOWN_UP):
        return DIVERGES

    earlier = sum(_LONG_STRETCH * row["order"] <= answered[-1]["order"] for row in answered)
    if not earlier:
        return ""
    if has_begun:
        return STALLS if min(errors[:earlier]) < _LEAST_GAIN * best else ""
    stretch = errors[earlier - 1 :]
    return SETTLES if max(stretch) - min(stretch) <= _SAME * best else ""

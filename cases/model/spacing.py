"""The values of a range, as they would be typed: 0.3, and not 0.30000000000000004."""

import math
from decimal import Decimal

import numpy as np

from .fields import Array

_EXACT_INTEGERS = 2**53  # a double holds every integer up to this
_TYPED_DIGITS = 9
_ROUNDING_OF_POWERS = 2e-14  # the relative error of 10^y, for y up to about 30


def evenly(start: float, stop: float, count: int) -> Array:
    """Each is the double nearest to its decimal value, if the ends have few enough digits."""
    (low, per_low), (high, per_high) = (
        Decimal(repr(end)).as_integer_ratio() for end in (start, stop)
    )
    denominator, steps = math.lcm(per_low, per_high), count - 1
    low, high = low * (denominator // per_low), high * (denominator // per_high)
    if not steps or max(abs(low), abs(high), denominator) * steps > _EXACT_INTEGERS:
        return np.linspace(start, stop, count)
    index = np.arange(count, dtype=np.int64)
    return (low * (steps - index) + high * index) / (denominator * steps)


def by_a_factor(start: float, stop: float, count: int) -> Array:
    """Between the ends, a value that misses a short decimal only by rounding is that decimal."""
    values = np.geomspace(start, stop, count)
    inner = values[1:-1]
    short = np.array([float(f"{value:.{_TYPED_DIGITS}g}") for value in inner.tolist()])
    values[1:-1] = np.where(np.abs(short - inner) <= _ROUNDING_OF_POWERS * inner, short, inner)
    return values

"""The Bromwich series with Euler averaging (Abate and Whitt), in multiple precision.

f(t) = exp(g t + A/2) / t  Re sum' (-1)^k F(g + (A/2 + i pi k) / t)
"""

from collections.abc import Callable
from math import ceil, comb, pi
from typing import Any

from flint import acb, acb_mat, arb

from cases import InputError

_MOST_TERMS = 5_000_000


def euler(
    transform: Callable[[Any], list[Any]],
    lag: Any,
    growth: float,
    frequency: float,
    aliasing: float,
    allowed: Any,
) -> tuple[Any, list[Any]]:
    """A row of values, and the size of the last change in each. None of those exceeds `allowed`."""
    averaged = ceil(0.75 * aliasing)
    shares = [
        arb(sum(comb(averaged, j) for j in range(k, averaged + 1))) / 2**averaged
        for k in range(1, averaged + 1)
    ]
    line = growth + aliasing / (2 * lag)
    scale = (line * lag).exp() / lag
    whole, previous = 0, None
    pending: list[Any] = []  # the terms after the `whole` that are summed in full
    total: Any = None
    wanted = ceil(frequency * float(lag) / pi + 0.4 * aliasing)
    while wanted < _MOST_TERMS:
        for index in range(whole + len(pending), wanted + averaged):
            row = acb_mat([transform(acb(line, arb.pi() * index / lag).mid())])
            pending.append((row * (scale * (-1) ** index / (1 if index else 2))).mid())
            if len(pending) > averaged:
                total = pending.pop(0) if total is None else total + pending.pop(0)
                whole += 1
        value = sum((row * share for row, share in zip(pending, shares, strict=True)), total).mid()
        if previous is not None:
            change = [abs(entry).mid() for entry in (value - previous).entries()]
            if not max(change) > allowed:
                return value, change
        previous, wanted = value, wanted + max(10, wanted // 4)
    raise InputError(f"the series needs more than the limit of {_MOST_TERMS:,} terms")

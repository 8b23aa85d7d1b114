"""The Bromwich series with Euler averaging (Abate and Whitt), in multiple precision.

f(t) = exp(g t + A/2) / t  Re sum' (-1)^k F(g + (A/2 + i pi k) / t)
"""

from collections.abc import Callable
from math import ceil, comb, pi
from typing import Any, NamedTuple

from flint import acb, acb_mat, arb

from cases import InputError
from cases.progress import counted

_MOST_TERMS = 5_000_000
# For each e-fold of accuracy: terms that are averaged, and terms summed in full to begin with.
_AVERAGED, _PLAIN = 0.75, 0.4
_LEAST_STEP = 10  # terms added for the next comparison, or a quarter more if that is greater


class Series(NamedTuple):
    """The parameters of a series: t, g and A. Its plain terms must reach `frequency`."""

    lag: Any
    growth: float
    frequency: float
    aliasing: float


def euler(
    transform: Callable[[Any], list[Any]], series: Series, allowed: Any
) -> tuple[Any, list[Any]]:
    """A row of values, and the size of the last change in each. None of those exceeds `allowed`."""
    lag, growth, frequency, aliasing = series
    averaged = ceil(_AVERAGED * aliasing)
    shares = _binomial_tails(averaged)
    line = growth + aliasing / (2 * lag)
    scale = (line * lag).exp() / lag

    def term(index: int) -> Any:
        row = acb_mat([transform(acb(line, arb.pi() * index / lag).mid())])
        return (row * (scale * (-1) ** index / (1 if index else 2))).mid()

    total, count = term(0), 1
    pending: list[Any] = []  # the terms that are averaged
    previous = None
    plain = ceil(frequency * float(lag) / pi + _PLAIN * aliasing)
    while plain < _MOST_TERMS:
        for index in counted(range(count, plain + averaged)):
            pending.append(term(index))
            if len(pending) > averaged:
                total = total + pending.pop(0)
        count = plain + averaged
        value = sum((row * share for row, share in zip(pending, shares, strict=True)), total).mid()
        if previous is not None:
            change = [abs(entry).mid() for entry in (value - previous).entries()]
            if not max(change) > allowed:
                return value, change
        previous = value
        plain += max(_LEAST_STEP, plain // 4)
    raise InputError(f"the series needs more than the limit of {_MOST_TERMS:,} terms")


def _binomial_tails(count: int) -> list[Any]:
    """The weight of each of the last terms in the binomial mean of the partial sums."""
    tails = [sum(comb(count, j) for j in range(k, count + 1)) for k in range(1, count + 1)]
    return [arb(tail) / 2**count for tail in tails]

"""A case's signals as exact sums of  size u^power exp(rate u),  by the time when each begins.

An impulse has the power -1, as its size over a time is a value of the signal.
"""

from collections import defaultdict
from collections.abc import Iterator
from math import comb, factorial
from typing import Any, NamedTuple

from flint import acb, arb

from cases import Table, Term
from cases.model.coefficients import Coefficients
from cases.model.signals import Signal

_IMPULSE = -1


class Pole(NamedTuple):
    """A term  size u^power exp(rate u)  in the signal of one species at one end."""

    end: int
    species: int
    size: Any
    power: int
    rate: Any


class _Monomial(NamedTuple):
    start: float
    size: Any
    power: int
    rate: Any


def by_switch(model: Coefficients) -> dict[float, list[Pole]]:
    """The terms that begin at each time. Time 0 is always there, for the initial contents."""
    groups: dict[float, list[Pole]] = defaultdict(list, {0.0: []})
    for end, condition in enumerate(model.conditions):
        for species, signal in enumerate(condition.signals):
            for start, size, power, rate in _monomials(signal):
                if not size.is_zero():
                    groups[start].append(Pole(end, species, size * condition.gain, power, rate))
    return groups


def data(poles: list[Pole], s: Any, count: int) -> list[list[Any]]:
    """G(s) by end and species."""
    result = [[acb(0)] * count for _ in range(2)]
    for end, species, size, power, rate in poles:
        if power == _IMPULSE:
            result[end][species] += size
        else:
            result[end][species] += size * factorial(power) / (s - rate) ** (power + 1)
    return result


def _monomials(signal: Signal) -> Iterator[_Monomial]:
    for part in signal:
        if isinstance(part, Term):
            yield from _of_term(part)
        elif isinstance(part, Table):
            yield from _of_table(part)
        else:
            yield _Monomial(part.start, acb(part.impulse), _IMPULSE, acb(0))


def _of_term(term: Term) -> Iterator[_Monomial]:
    """A cosine is two exponentials. At its stop, a term's continuation is taken away."""
    for sign in (1, -1):
        rate = acb(-term.decay, sign * term.omega)
        size = acb(0, sign * term.phase).exp() * term.amplitude / 2
        yield _Monomial(term.start, size, term.power, rate)
        if len(term.switches) == 1:
            continue
        width = arb(term.stop) - term.start
        at_stop = -size * (rate * width).exp()
        for power in range(term.power + 1):
            share = at_stop * comb(term.power, power) * width ** (term.power - power)
            yield _Monomial(term.stop, share, power, rate)


def _of_table(table: Table) -> Iterator[_Monomial]:
    times, values = table.times, [acb(value) for value in table.values]
    yield _Monomial(times[0], values[0], 0, acb(0))
    for row in range(1, len(times)):
        change = values[row] - values[row - 1]
        if table.interpolation == "step":
            yield _Monomial(times[row], change, 0, acb(0))
        else:
            slope = change / (arb(times[row]) - times[row - 1])
            yield _Monomial(times[row - 1], slope, 1, acb(0))
            yield _Monomial(times[row], -slope, 1, acb(0))

"""A case's signals as exact sums of  size u^power exp(rate u),  grouped by the time at which each is switched on."""

from collections import defaultdict
from collections.abc import Iterator
from math import comb, factorial
from typing import Any, NamedTuple

from flint import acb, arb

from cases import Table, Term
from cases.model.coefficients import Coefficients


class Pole(NamedTuple):
    end: int
    species: int
    size: Any
    power: int
    rate: Any


def by_switch(model: Coefficients) -> dict[float, list[Pole]]:
    groups: dict[float, list[Pole]] = defaultdict(list, {0.0: []})
    for end, condition in enumerate(model.conditions):
        for species, signal in enumerate(condition.signals):
            for part in signal:
                for start, size, power, rate in (
                    _of_term(part) if isinstance(part, Term) else _of_table(part)
                ):
                    if not size.is_zero():
                        groups[start].append(Pole(end, species, size * condition.gain, power, rate))
    return groups


def data(poles: list[Pole], s: Any, count: int) -> list[list[Any]]:
    """G(s) by end and species."""
    result = [[acb(0)] * count for _ in range(2)]
    for pole in poles:
        result[pole.end][pole.species] += (
            pole.size * factorial(pole.power) / (s - pole.rate) ** (pole.power + 1)
        )
    return result


def _of_term(term: Term) -> Iterator[tuple[float, Any, int, Any]]:
    for sign in (1, -1):
        rate, size = (
            acb(-term.decay, sign * term.omega),
            acb(0, sign * term.phase).exp() * term.amplitude / 2,
        )
        yield term.start, size, term.power, rate
        if len(term.switches) > 1:
            width = arb(term.stop) - term.start
            for power in range(term.power + 1):
                yield (
                    term.stop,
                    -size
                    * (rate * width).exp()
                    * comb(term.power, power)
                    * width ** (term.power - power),
                    power,
                    rate,
                )


def _of_table(table: Table) -> Iterator[tuple[float, Any, int, Any]]:
    times, values = table.times, [acb(value) for value in table.values]
    yield times[0], values[0], 0, acb(0)
    for row in range(1, len(times)):
        change = values[row] - values[row - 1]
        if table.interpolation == "step":
            yield times[row], change, 0, acb(0)
        else:
            slope = change / (arb(times[row]) - times[row - 1])
            yield times[row - 1], slope, 1, acb(0)
            yield times[row], -slope, 1, acb(0)

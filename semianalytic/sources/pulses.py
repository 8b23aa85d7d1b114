"""Many level pulses in one signal are a table of steps, and are summed as quickly."""

import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from itertools import accumulate
from typing import TypeGuard

from cases import Table, Term
from cases.model.signals import Part


def is_level(part: Part) -> TypeGuard[Term]:
    return isinstance(part, Term) and not (part.power or part.decay or part.omega)


def as_table(pulses: Iterable[Term]) -> Table:
    """The jumps are added exactly, so a pulse that has ended leaves no rounding behind."""
    jumps: dict[float, Fraction] = defaultdict(Fraction)
    for pulse in pulses:
        height = Fraction(pulse.amplitude * math.cos(pulse.phase))
        for switch, jump in zip(pulse.switches, (height, -height), strict=False):
            jumps[switch] += jump
    times = sorted(jumps)
    levels = accumulate(jumps[time] for time in times)
    return Table(times, [float(level) for level in levels], "step")

"""Boundary values between two switches, where they are smooth, in time measured from the first of the two."""

from collections.abc import Iterator

import numpy as np

from cases import Table, Term
from cases.model.fields import Array

from .domain import Domain


def _parts(domain: Domain) -> Iterator[tuple[tuple[int, int], float, Term | Table]]:
    for number, end in enumerate(domain.ends):
        for species, signal in enumerate(end.signals):
            yield from (((number, species), end.gain, part) for part in signal if end.gain)


def switches(domain: Domain, until: float) -> Array:
    """0, and every time before `until` at which a source jumps or bends."""
    times = np.unique([0.0, *(time for *_, part in _parts(domain) for time in part.switches)])
    return times[times < until]


def fading_time(domain: Domain) -> float:
    """A time by which every source has come to rest."""
    fading = [part for *_, part in _parts(domain) if isinstance(part, Term) and part.decay > 0]
    return max(
        [
            switches(domain, np.inf)[-1],
            *(term.start + (45 + 3 * term.power) / term.decay for term in fading),
        ]
    )


def curved_values(domain: Domain) -> Array:
    """For each end, whether a concentration is given there that is not linear between switches."""
    curved = np.zeros(2, dtype=bool)
    for (end, species), _, part in _parts(domain):
        if isinstance(part, Term) and (part.power > 1 or part.decay or part.omega):
            curved[end] |= domain.ends[end].b[species] == 0
    return curved


class Forcing:
    """Called with the time since `start`, gives gain x g with axes (end, species)."""

    def __init__(self, domain: Domain, start: float) -> None:
        self.level, self.slope = np.zeros((2, 2, domain.species.size))
        self.terms: list[tuple[tuple[int, int], float, Term, float]] = []
        for place, gain, part in _parts(domain):
            if isinstance(part, Table):
                times, values, slopes = part.segments
                if (row := np.searchsorted(times, start, side="right") - 1) >= 0:
                    self.level[place] += gain * (values[row] + slopes[row] * (start - times[row]))
                    self.slope[place] += gain * slopes[row]
            elif part.start <= start < part.stop:
                if part.power or part.decay or part.omega:
                    self.terms.append((place, gain, part, start - part.start))
                else:
                    self.level[place] += gain * part.formula(0.0)
        self.fastest = max(
            [0.0, *(abs(term.decay) + abs(term.omega) for _, _, term, _ in self.terms)]
        )

    def __call__(self, elapsed: float) -> Array:
        values = self.level + self.slope * elapsed
        for place, gain, term, age in self.terms:
            values[place] += gain * term.formula(np.float64(age + elapsed))
        return values

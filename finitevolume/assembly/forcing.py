"""The boundary data  gain g(t)  between two switches, where they are smooth."""

import numpy as np

from cases import Table, Term
from cases.model.fields import Array
from cases.model.signals import Impulse

from ..grid.domain import Domain


class Forcing:
    """Called with the time since the switch at `start`, gives gain g with axes (end, species).

    `fastest` is the largest rate at which a term decays, grows or turns. `impulses` is the integral
    of gain g across the switch itself.
    """

    def __init__(self, domain: Domain, start: float) -> None:
        self._level = np.zeros((2, domain.species_count))
        self._slope = np.zeros((2, domain.species_count))
        self._varying: list[tuple[tuple[int, int], float, Term, float]] = []
        self.fastest = 0.0
        self.impulses = np.zeros((2, domain.species_count))
        for end, species, gain, part in domain.sources():
            if isinstance(part, Table):
                self._add_table((end, species), gain, part, start)
            elif isinstance(part, Term) and part.start <= start < part.stop:
                self._add_term((end, species), gain, part, start)
            elif isinstance(part, Impulse) and part.start == start:
                self.impulses[end, species] += gain * part.impulse
        self._slopes = bool(self._slope.any())

    def _add_table(self, place: tuple[int, int], gain: float, table: Table, start: float) -> None:
        times, values, slopes = table.segments
        row = np.searchsorted(times, start, side="right") - 1
        if row >= 0:
            self._level[place] += gain * (values[row] + slopes[row] * (start - times[row]))
            self._slope[place] += gain * slopes[row]

    def _add_term(self, place: tuple[int, int], gain: float, term: Term, start: float) -> None:
        if term.power or term.decay or term.omega:
            self._varying.append((place, gain, term, start - term.start))
            self.fastest = max(self.fastest, abs(term.decay) + abs(term.omega))
        else:
            self._level[place] += gain * term.formula(0.0)

    def __call__(self, elapsed: float) -> Array:
        values = self._level + self._slope * elapsed if self._slopes else self._level.copy()
        for place, gain, term, age in self._varying:
            values[place] += gain * term.formula(np.float64(age + elapsed))
        return values


def fading_time(domain: Domain) -> float:
    """A time by which every source has come to rest."""
    times = [domain.switches(np.inf)[-1]]
    for source in domain.sources():
        term = source.part
        if isinstance(term, Term) and term.decay > 0:
            e_folds = 45 + 3 * term.power  # u^power exp(-u) is then below 1e-18 of its peak
            times.append(term.start + e_folds / term.decay)
    return max(times)


def curved_values(domain: Domain) -> Array:
    """For each end, whether a concentration is given there that is not linear between switches."""
    curved = np.zeros(2, dtype=bool)
    for end, species, _, part in domain.sources():
        if isinstance(part, Term) and (part.power > 1 or part.decay or part.omega):
            curved[end] |= domain.model.conditions[end].b[species] == 0
    return curved

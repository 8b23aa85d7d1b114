"""Random boundaries and their signals, on the scales of one case."""

import math
from dataclasses import dataclass, replace

from ..model.parts import Boundary
from ..model.signals import Table, Term
from .draws import Draws, short
from .outline import Outline

# A choice that stands twice is drawn twice as often.
_INLETS = ("concentration", "flux", "concentration", "flux", "robin", "zero-gradient")
_OUTLETS = ("zero-gradient", "zero-gradient", "concentration", "robin")
_TERMS = ("constant", "constant", "pulse", "decaying", "growing", "power", "oscillating")
_TABLES = ("linear", "step")

_SWITCH_DIGITS = 6  # three would round a short span away when it is added to a late start


@dataclass(frozen=True)
class Boundaries:
    """Draws the two ends of a column of this `length`."""

    draws: Draws
    outline: Outline
    length: float

    def inlet(self) -> Boundary:
        return self._boundary(self.draws.pick(_INLETS), fed=self.outline.species[:1])

    def outlet(self) -> Boundary:
        return self._boundary(self.draws.pick(_OUTLETS), fed=[])

    def _boundary(self, kind: str, fed: list[str]) -> Boundary:
        """The species in `fed` have a signal, and one more may."""
        draws, species = self.draws, self.outline.species
        if kind == "zero-gradient":
            return Boundary(kind)
        if draws.chance(35):
            fed = [*fed, draws.pick(species)]
        value = {name: self.signal() for name in fed}
        if kind != "robin":
            return Boundary(kind, value)
        if not self.outline.general:
            return Boundary(kind, value, *self._robin())
        a, b = zip(*[self._robin() for _ in species], strict=True)
        return Boundary(kind, value, a, b)

    def _robin(self) -> tuple[float, float]:
        has_a, has_b = self.draws.pick(((1, 1), (1, 1), (1, 0), (0, 1)))
        a = self.draws.decades(-0.5, 0.5)
        b = short(self.length * self.draws.decades(-2, 0))
        return has_a * a, has_b * b

    def signal(self) -> list[Term | Table]:
        count = 2 if self.draws.chance(20) else 1
        return [self._part() for _ in range(count)]

    def _part(self) -> Term | Table:
        draws, duration = self.draws, self.outline.duration
        amplitude = short(self.outline.concentration * draws.decades(-0.5, 0.3))
        span = short(duration * draws.decades(-1.5, 0))
        kind = draws.pick(_TERMS + _TABLES)
        start = short(duration * draws.decades(-2, -0.3)) if draws.chance(25) else 0.0
        constant = Term(amplitude, start=start)
        if kind in _TABLES:
            return self._table(kind, constant, span)
        return self._term(kind, constant, span)

    def _table(self, interpolation: str, constant: Term, span: float) -> Table:
        """With the start and the size of `constant`, and rows up to `span` apart."""
        draws = self.draws
        times = [constant.start]
        for _ in range(1 + draws.below(4)):
            times.append(short(times[-1] + span * draws.decades(-1, 0), _SWITCH_DIGITS))
        values = [short(constant.amplitude * draws.pick((1.0, 0.0, 0.3, 0.7))) for _ in times]
        return Table(times, values, interpolation)

    def _term(self, kind: str, term: Term, span: float) -> Term:
        """A constant term made into one of this kind, which stops or decays over `span`."""
        draws, duration = self.draws, self.outline.duration
        if kind == "constant":
            return term
        if kind == "pulse" or draws.chance(25):
            term = replace(term, stop=short(term.start + span, _SWITCH_DIGITS))
        if kind == "decaying":
            return replace(term, decay=short(1 / span))
        if kind == "growing":
            return replace(term, decay=short(-draws.decades(-1, 0.3) / duration))
        if kind == "power":
            power = 1 + draws.below(3)
            # A product rounds alike on every machine, which span**power need not.
            amplitude = short(term.amplitude / math.prod([span] * power))
            return replace(term, amplitude=amplitude, power=power, decay=short(1 / span))
        if kind == "oscillating":
            omega = short(draws.decades(0, 2) / duration)
            return replace(term, omega=omega, phase=draws.pick((0.0, 0.4, 2.0)))
        return term

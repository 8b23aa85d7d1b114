"""Random reservoirs and impulses, on the scales of one column."""

from dataclasses import dataclass, replace

from ..model.parts import Boundary
from ..model.signals import Impulse
from .boundaries import Boundaries
from .draws import Draws, short
from .outline import Outline
from .stores import draw_own_contents

# A reservoir that loses less water than flows into it evaporates the rest, and concentrates the
# solute in a layer of D / v. Above this Peclet number, no such pond is drawn.
_EVAPORATING_PECLET = 10
_SUM_DIGITS = 8  # keep a small flushing when it is added to the Darcy flux


@dataclass(frozen=True)
class Ends:
    """Redraws the ends of a column that holds `capacity`, the sum of theta R h."""

    draws: Draws
    outline: Outline
    capacity: float
    darcy_flux: float

    def inlet(self, usual: Boundary) -> Boundary:
        end = self._source() if self.draws.chance(35) else usual
        return self._with_impulse(end) if self.draws.chance(25) else end

    def outlet(self, usual: Boundary) -> Boundary:
        end = usual
        if self.draws.chance(40):
            end = self._reservoir(inflow=self.darcy_flux)
            if self.draws.chance(20):
                end = self._fed(end, self.draws.pick(self.outline.species))
        return self._with_impulse(end) if self.draws.chance(10) else end

    def _source(self) -> Boundary:
        """A reservoir that starts with the first species, is fed with it, or both."""
        first = self.outline.species[0]
        end = self._reservoir(inflow=-self.darcy_flux)
        filled = not self.draws.chance(35)
        if filled:
            level = short(self.outline.concentration * self.draws.decades(-0.5, 0.3))
            end = replace(end, initial={first: level})
        return self._fed(end, first) if not filled or self.draws.chance(35) else end

    def _reservoir(self, inflow: float) -> Boundary:
        """`inflow` is the water that it gets from the column; negative if it gives some."""
        draws, outline = self.draws, self.outline
        height = short(self.capacity * draws.decades(-2, 1.5))
        evaporating = draws.chance(15) and outline.peclet <= _EVAPORATING_PECLET
        overflow = 0.0 if evaporating else max(inflow, 0.0)

        def flushed() -> float:
            extra = short(height / outline.duration * draws.decades(-1.5, 1.5))
            return short(overflow + extra, _SUM_DIGITS)

        flushing: float | list[float] | None = overflow if inflow > 0 else None
        if draws.chance(50):
            flushing = [flushed() for _ in outline.species] if draws.chance(25) else flushed()
        contents = draw_own_contents(draws, outline)
        return Boundary("reservoir", height=height, flushing=flushing, **contents)

    def _fed(self, end: Boundary, species: str) -> Boundary:
        rate = self.outline.concentration * self._volume(end) / self.outline.duration
        in_mass = replace(self.outline, concentration=rate)
        signal = Boundaries(self.draws, in_mass, self.outline.length).signal()
        return replace(end, value={species: signal})

    def _volume(self, reservoir: Boundary) -> float:
        """Over which the mass that is added to a reservoir spreads."""
        return self.capacity + (reservoir.height or 0.0)

    def _with_impulse(self, end: Boundary) -> Boundary:
        """Beside a species' signal, or in its place."""
        draws, outline = self.draws, self.outline
        if end.type == "zero-gradient":
            return end
        species = draws.pick(outline.species) if draws.chance(35) else outline.species[0]
        scale = self._volume(end) if end.type == "reservoir" else outline.duration
        size = short(outline.concentration * scale * draws.decades(-1.5, 0))
        start = short(outline.duration * draws.decades(-2, -0.3)) if draws.chance(50) else 0.0
        kept = end.value.get(species, ()) if draws.chance(50) else ()
        return replace(end, value={**end.value, species: (*kept, Impulse(size, start))})

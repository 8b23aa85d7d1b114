"""The first draws of a random case, which set the sizes and scales of all the others."""

from dataclasses import dataclass

from .draws import Draws

# Two cases in five keep to the paper's Case I or Case II, so that those routes are tried as well.
_FAMILIES = ("case-i", "case-ii", "general", "general", "general")


@dataclass(frozen=True)
class Outline:
    species: list[str]
    layer_count: int
    length: float  # of a typical layer
    duration: float  # about the time in which the column is crossed
    concentration: float
    peclet: float
    direction: int  # of the flow: 1 from the inlet, -1 towards it
    family: str

    @property
    def general(self) -> bool:
        return self.family == "general"


def draw_outline(
    draws: Draws, most_species: int, most_layers: int, highest_peclet: float
) -> Outline:
    def scale(decades: int) -> float:
        return draws.decades(-decades, decades) if draws.chance(40) else 1.0

    return Outline(
        species=[f"c{index + 1}" for index in range(draws.size(most_species))],
        layer_count=draws.size(most_layers),
        length=scale(3),
        duration=scale(9),
        concentration=scale(12),
        peclet=0.0 if draws.chance(12) else min(highest_peclet, draws.decades(-1, 5)),
        direction=-1 if draws.chance(12) else 1,
        family=draws.pick(_FAMILIES),
    )

"""Random reaction networks. No network makes mass: the yields of a reaction add up to 1 or less."""

from collections.abc import Sequence

from ..model.parts import Reaction
from .draws import Draws, short

SHAPES = ("chain", "tree", "converging", "reversible", "cycle", "dense", "disconnected")
RATES = ("distinct", "equal", "nearly equal", "wide")


def draw_network(
    draws: Draws, species: Sequence[str], shape: str, rates: str, pace: float, closed: bool
) -> list[Reaction]:
    """Reactions with rates around `pace`. In a `closed` network every loss is another species' gain."""
    count = len(species)
    common = short(pace * draws.decades(-1, 1))
    gap = draws.decades(-13, -3)
    reactions = []
    for parent, children in enumerate(_children(draws, count, shape)):
        if not children and (closed or draws.chance(30)):
            continue
        if rates in ("equal", "nearly equal"):
            rate = common if rates == "equal" else common * (1 + parent * gap)
        else:
            rate = short(pace * (draws.decades(-4, 4) if rates == "wide" else draws.decades(-1, 1)))
        # Sixty-fourths add up exactly.
        shares = [64 // len(children)] * len(children) if children else []
        if shares:
            shares[0] += 64 - sum(shares)
        kept = 1.0 if closed else draws.pick((1.0, 0.75, 0.5))
        yields = {
            species[child]: kept * share / 64 for child, share in zip(children, shares, strict=True)
        }
        reactions.append(Reaction(species[parent], rate=rate, to=yields))
    return reactions


def _children(draws: Draws, count: int, shape: str) -> list[list[int]]:
    onward = [(index, index + 1) for index in range(count - 1)]
    if shape == "chain":
        links = onward
    elif shape == "tree":
        links = [(draws.below(child), child) for child in range(1, count)]
    elif shape == "converging":
        links = [
            (parent, parent + 1 + draws.below(count - 1 - parent)) for parent in range(count - 1)
        ]
    elif shape == "reversible":
        links = onward + [(child, parent) for parent, child in onward[::2]]
    elif shape == "cycle":
        links = [*onward, (count - 1, 0)]
    elif shape == "dense":
        links = [
            (parent, child)
            for parent in range(count)
            for child in range(count)
            if not draws.chance(20)
        ]
    else:
        links = [link for link in onward if draws.chance(40)]
    return [
        [child for source, child in links if source == parent != child] for parent in range(count)
    ]

"""Random reaction networks. No network makes mass: the yields of a reaction add up to 1 or less."""

from collections.abc import Sequence
from itertools import product

from ..model.reactions import Reaction
from .draws import Draws, short

SHAPES = ("chain", "tree", "converging", "reversible", "cycle", "dense", "disconnected")
RATES = ("distinct", "equal", "nearly equal", "wide")

_YIELD_PARTS = 64  # a power of two, so that yields add up exactly


def draw_network(
    draws: Draws, species: Sequence[str], shape: str, rates: str, pace: float, closed: bool
) -> list[Reaction]:
    """Reactions with rates around `pace`. In a `closed` network every loss is another's gain."""
    count = len(species)
    common = short(pace * draws.decades(-1, 1))
    gap = draws.decades(-13, -3)
    reactions = []
    for parent, children in enumerate(_children(draws, count, shape)):
        if not children and (closed or draws.chance(30)):
            continue
        if rates == "equal":
            rate = common
        elif rates == "nearly equal":
            rate = common * (1 + parent * gap)
        elif rates == "wide":
            rate = short(pace * draws.decades(-4, 4))
        else:
            rate = short(pace * draws.decades(-1, 1))
        kept = 1.0 if closed else draws.pick((1.0, 0.75, 0.5))
        shares = zip(children, _even_shares(len(children)), strict=True)
        yields = {species[child]: kept * share for child, share in shares}
        reactions.append(Reaction(species[parent], rate=rate, to=yields))
    return reactions


def _even_shares(count: int) -> list[float]:
    """Shares that add up to 1. The first takes what does not divide."""
    if not count:
        return []
    each, rest = divmod(_YIELD_PARTS, count)
    parts = [each + rest] + [each] * (count - 1)
    return [part / _YIELD_PARTS for part in parts]


def _children(draws: Draws, count: int, shape: str) -> list[list[int]]:
    children: list[list[int]] = [[] for _ in range(count)]
    for parent, child in _links(draws, count, shape):
        if child != parent:
            children[parent].append(child)
    return children


def _links(draws: Draws, count: int, shape: str) -> list[tuple[int, int]]:
    """Pairs of parent and child."""
    chain = [(index, index + 1) for index in range(count - 1)]
    if shape == "chain":
        return chain
    if shape == "tree":
        return [(draws.below(child), child) for child in range(1, count)]
    if shape == "converging":
        return [(parent, draws.pick(range(parent + 1, count))) for parent in range(count - 1)]
    if shape == "reversible":
        return chain + [(child, parent) for parent, child in chain[::2]]
    if shape == "cycle":
        return [*chain, (count - 1, 0)]
    if shape == "dense":
        return [link for link in product(range(count), range(count)) if not draws.chance(20)]
    return [link for link in chain if draws.chance(40)]

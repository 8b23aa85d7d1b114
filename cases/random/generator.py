"""Random cases, in families.

A seed names the same case in every release, so the order and the ranges of the draws in this
folder are fixed. A test holds their fingerprint. A wider family needs a generator of its own,
under a new prefix.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..model import fields
from ..model.case import Case
from .columns import draw_case
from .draws import Draws
from .mixed import draw_mixed_case


class Family(NamedTuple):
    """The limits are those of a seed. `salt` keeps its draws apart from other families'."""

    draw: Callable[[Draws, int, int, float], Case]
    most_species: int
    most_layers: int
    highest_peclet: float
    salt: str


FAMILIES = {
    "random": Family(draw_case, most_species=12, most_layers=10, highest_peclet=1e5, salt=""),
    "mixed": Family(draw_mixed_case, most_species=5, most_layers=4, highest_peclet=1e4, salt="m"),
}


def checked_family(family: str) -> str:
    return fields.choice("family", family, FAMILIES)


def random_case(seed: int, *, family: str = "random") -> Case:
    """Draw the case that `random:SEED` or `mixed:SEED` names. It is the same in every release.

    Args:
        seed: A whole number from 0 up.
        family: "random", or "mixed" to add stores, reservoirs, impulses and partitioning.

    Returns:
        The case, with its own positions and times.

    Example:
        >>> pb.random_case(7) == pb.load("random:7")
        True
    """
    draw, most_species, most_layers, highest_peclet, salt = FAMILIES[checked_family(family)]
    if type(seed) is not int or seed < 0:
        seed = fields.whole("seed", seed, 0, 10**19)
    case = draw(Draws.seeded(seed, salt), most_species, most_layers, highest_peclet)
    return replace(case, name=f"{family}:{seed}")

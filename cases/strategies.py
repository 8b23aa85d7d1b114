"""Hypothesis strategies for cases and reaction networks. They need the `strategies` extra.

They draw from the same families as `random:SEED` and `mixed:SEED`, and shrink to one species in one
layer with a constant source.
"""

from collections.abc import Sequence

try:
    from hypothesis import assume
    from hypothesis import strategies as st
except ImportError as error:
    raise ImportError(
        "cases.strategies needs Hypothesis: install plumebench with its 'strategies' extra"
    ) from error

from .model import fields
from .model.case import Case
from .model.reactions import Reaction
from .random.draws import Draws
from .random.generator import FAMILIES, checked_family
from .random.networks import RATES, SHAPES, draw_network

__all__ = ["cases", "networks"]


def _draws(draw: st.DrawFn) -> Draws:
    return Draws(lambda bound: draw(st.integers(0, bound - 1)))


@st.composite
def cases(
    draw: st.DrawFn,
    *,
    max_species: int = 4,
    max_layers: int = 3,
    max_peclet: float = 1e3,
    family: str = "random",
) -> Case:
    """Valid cases with output points and times, and something that feeds them.

    The Peclet number may pass `max_peclet` by a rounding of 1%.
    The `family` "mixed" adds stores, reservoirs, impulses and partitioning.
    """
    draw_case = FAMILIES[checked_family(family)].draw
    most_species = fields.whole("max_species", max_species, 1, 50)
    most_layers = fields.whole("max_layers", max_layers, 1, 100)
    highest_peclet = fields.non_negative("max_peclet", max_peclet)
    case = draw_case(_draws(draw), most_species, most_layers, highest_peclet)
    assume(case.coefficients.fed().any())
    return case


@st.composite
def networks(
    draw: st.DrawFn, species: Sequence[str], *, rate: float = 1.0, conservative: bool = False
) -> list[Reaction]:
    """Reactions among these species, with rates around `rate`.

    A conservative network neither makes nor loses mass.
    """
    draws = _draws(draw)
    shape, rates = draws.pick(SHAPES), draws.pick(RATES)
    pace = fields.positive("rate", rate)
    return draw_network(draws, species, shape, rates, pace, conservative)

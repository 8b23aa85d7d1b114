"""What cannot be put to OpenGeoSys, and whether the limit is its own or the adapter's."""

import numpy as np

from cases import Case

from ..unwritten import unwritten_parts
from .grids import work

_MOST_WORK = 2e9  # on the finest grid: a few minutes
# Rates that differ by less than this share are one rate, divided by R with different rounding.
_SAME_RATE = 1e-12


def obstacle(case: Case) -> str | None:
    return unwritten_parts(case) or _reactions(case) or _work(case)


def _reactions(case: Case) -> str | None:
    layers = case.coefficients
    rates = layers.matrix / layers.retardation[:, :, None]
    differs = ~np.isclose(rates, rates[0], rtol=_SAME_RATE, atol=0)
    for layer, product, parent in np.argwhere(differs):
        if product != parent:
            return (
                "OpenGeoSys has one set of reactions for the whole mesh, but the rate at which "
                f"{case.species[parent]!r} makes {case.species[product]!r}, over the product's R, "
                f"differs between {layers.pair_label(0, layer)}"
            )
    return None


def _work(case: Case) -> str | None:
    if (needed := work(case)) > _MOST_WORK:
        return (
            f"with backward Euler on even grids, an order would take {needed:.1e} updates of "
            f"matrix entries, and the adapter stops at {_MOST_WORK:.0e}"
        )
    return None

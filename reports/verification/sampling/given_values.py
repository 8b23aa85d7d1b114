"""What a code is given, and so can print without solving anything.

That is the initial state, and at each end the quantity that its condition prescribes:

    a c - b c'  at the inlet,  a c + b c'  at the outlet

is a multiple of c if b = 0, and of the flux  v c - D c'  if  a D = b v,  or at the outlet  -b v.
"""

import numpy as np

from cases.model.coefficients import Coefficients, Condition, with_nested
from cases.model.fields import Array
from cases.model.quantities import FLUXES, initial_values

_SINGLE_PRECISION = 1e-6  # of the length
_MOST_ROUNDING = 1e-2  # of the length
_TYPED = 1e-6  # relative: a Robin condition whose a and b are v and D to six digits


def end_slack(model: Coefficients, x: Array, rounding: Array | float = 0.0) -> Array:
    """By how much each printed position may miss the end of the column that it stands for."""
    length = model.edges[-1]
    extent = length if np.isfinite(length) else np.abs(x).max(initial=0.0)
    return np.clip(rounding, _SINGLE_PRECISION * extent, _MOST_ROUNDING * extent)


def is_given(
    model: Coefficients, quantity: str, t: Array, x: Array, rounding: Array | float = 0.0
) -> Array:
    """Whether the case states the value at each (t, x). With axes (pair, species)."""
    slack = end_slack(model, x, rounding)
    given = np.repeat((t == 0)[:, None], len(model.species), axis=1)
    for end, edge, side in zip(model.conditions, model.edges[[0, -1]], (0, -1), strict=False):
        given[np.abs(x - edge) <= slack] |= _prescribes(model, end, side, quantity)
    return given


def unchanged(model: Coefficients, quantity: str, t: Array, x: Array) -> Array:
    """The values at each (t, x) if the initial state stayed as it is. With axes (pair, species)."""
    if quantity == "mass":
        return initial_values(model, "rate", x) * t[:, None]
    return initial_values(model, quantity, x)


def _prescribes(model: Coefficients, end: Condition, layer: int, quantity: str) -> Array | bool:
    """By species. `layer` is 0 at the inlet, and -1 at the outlet."""
    if end.reservoir:
        return False
    if quantity in FLUXES:
        inflow = model.velocity[layer] * (1 if layer == 0 else -1)
        return np.isclose(end.a * model.dispersion[layer], end.b * inflow, rtol=_TYPED, atol=0)
    if quantity == "total":
        stored = sum(store.capacity for store in with_nested(model.stores_in(layer)))
        return (end.b == 0) & (stored == 0)
    return (end.b == 0) & (quantity == "resident")

"""Each type of boundary as a Robin condition, a c -+ b c' = gain g(t).

type             a      b      gain
concentration    1      0      1
flux             v      D      v
zero-gradient    0      1      1
robin            given  given  1
"""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from . import fields
from .coefficients import Condition
from .fields import Array
from .parts import Boundary


def inlet_condition(
    inlet: Boundary, species: Sequence[str], velocity: float, dispersion: Array
) -> Condition:
    """`velocity` and `dispersion` are those of the first layer."""
    return _condition(inlet, species, velocity, dispersion)


def outlet_condition(
    outlet: Boundary | None, species: Sequence[str], *, unbounded: bool
) -> Condition | None:
    """None for an unbounded medium. A finite one has zero gradient unless the case says more."""
    if unbounded:
        if outlet is not None:
            raise InputError(
                "an unbounded medium has no outlet; "
                "remove it, or give the last layer a finite thickness"
            )
        return None
    if outlet is not None and outlet.type == "flux":
        raise InputError(
            "type 'flux' is for the inlet only; use 'zero-gradient', 'concentration' or 'robin'"
        )
    return _condition(outlet or Boundary(), species)


def _condition(
    end: Boundary, species: Sequence[str], velocity: float = 0.0, dispersion: Array | float = 1.0
) -> Condition:
    fields.require_species("value", end.value, species)
    zeros, ones = np.zeros(len(species)), np.ones(len(species))
    gain = 1.0
    if end.type == "concentration":
        a, b = ones, zeros
    elif end.type == "flux":
        a, b = velocity * ones, dispersion * ones
        gain = float(velocity)
    elif end.type == "zero-gradient":
        a, b = zeros, ones
    else:
        a, b = _robin(end, species)
    a.flags.writeable = b.flags.writeable = False
    signals = tuple(end.value.get(name, ()) for name in species)
    return Condition(a, b, gain, signals)


def _robin(end: Boundary, species: Sequence[str]) -> tuple[Array, Array]:
    a = fields.spread("a", end.a, species, 0)
    b = fields.spread("b", end.b, species, 0)
    empty = np.flatnonzero((a == 0) & (b == 0))
    if empty.size:
        raise InputError(f"a and b must not both be 0, as they are for {species[empty[0]]!r}")
    return a, b

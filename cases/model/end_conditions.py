"""Each type of boundary as a Robin condition, a c -+ b c' = gain g(t).

type             a      b      gain
concentration    1      0      1
flux             v      D      v
zero-gradient    0      1      1
robin            given  given  1

A reservoir has  a = flushing +- theta v  and  b = theta D,  and terms of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from . import fields
from .coefficients import Condition, Reservoir
from .fields import Array
from .layer_arrays import Common
from .parts import Boundary
from .reactions import reaction_matrix


class EndLayer(NamedTuple):
    """The layer at one end. `inward` is 1 at the inlet and -1 at the outlet."""

    water_content: float
    velocity: float
    dispersion: Array
    inward: int


def inlet_condition(inlet: Boundary, common: Common, layer: EndLayer) -> Condition:
    return _condition(inlet, common, layer)


def outlet_condition(
    outlet: Boundary | None, common: Common, layer: EndLayer, *, unbounded: bool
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
            "type 'flux' is for the inlet only; "
            "use 'zero-gradient', 'concentration', 'robin' or 'reservoir'"
        )
    return _condition(outlet or Boundary(), common, layer)


def _condition(end: Boundary, common: Common, layer: EndLayer) -> Condition:
    species, velocity, reservoir = common.species, layer.velocity, None
    fields.require_species("value", end.value, species)
    zeros, ones = np.zeros(len(species)), np.ones(len(species))
    gain = 1.0
    if end.type == "concentration":
        a, b = ones, zeros
    elif end.type == "flux":
        a, b = velocity * ones, layer.dispersion * ones
        gain = float(velocity)
    elif end.type == "zero-gradient":
        a, b = zeros, ones
    elif end.type == "reservoir":
        reservoir = _reservoir(end, common)
        a = reservoir.flushing + layer.inward * layer.water_content * velocity
        b = layer.water_content * layer.dispersion
    else:
        a, b = _robin(end, species)
    a.flags.writeable = b.flags.writeable = False
    signals = tuple(end.value.get(name, ()) for name in species)
    return Condition(a, b, gain, signals, reservoir)


def _reservoir(end: Boundary, common: Common) -> Reservoir:
    assert end.height is not None
    matrix = common.matrix
    if end.matrix is not None or end.reactions is not None:
        matrix = reaction_matrix(end.matrix, end.reactions, common.species)
    flushing = fields.spread("flushing", end.flushing, common.species, 0)
    initial = fields.spread("initial", end.initial, common.species, 0)
    flushing.flags.writeable = matrix.flags.writeable = initial.flags.writeable = False
    return Reservoir(end.height, flushing, matrix, initial)


def _robin(end: Boundary, species: Sequence[str]) -> tuple[Array, Array]:
    a = fields.spread("a", end.a, species, 0)
    b = fields.spread("b", end.b, species, 0)
    empty = np.flatnonzero((a == 0) & (b == 0))
    if empty.size:
        raise InputError(f"a and b must not both be 0, as they are for {species[empty[0]]!r}")
    return a, b

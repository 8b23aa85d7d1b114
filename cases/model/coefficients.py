"""A problem as the arrays that the solvers read.

    R dc/dt = D c'' - v c' + M c + gamma    in each layer
    a c - b c' = gain g(t)                  at the inlet
    a c + b c' = gain g(t)                  at the outlet

`layer_arrays` and `end_conditions` work them out from the parts of a case.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, shown
from . import limits
from .fields import Array
from .signals import Signal

# How far outside the column a position may lie, as a share of its length. The length is a sum of
# thicknesses, which rounds differently from the number that a user types for it.
_END_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Condition:
    """a c - b c' = gain g(t) at the inlet, or a c + b c' = gain g(t) at the outlet.

    There is one a, one b and one signal g for each species.
    """

    a: Array
    b: Array
    gain: float
    signals: tuple[Signal, ...]


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Read-only arrays with axes (layer) or (layer, species).

    `matrix` has axes (layer, product, parent). An unbounded medium has no `outlet`.
    """

    species: tuple[str, ...]
    edges: Array
    thickness: Array
    water_content: Array
    velocity: Array
    dispersion: Array
    retardation: Array
    matrix: Array
    initial: Array
    production: Array
    inlet: Condition
    outlet: Condition | None

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return (self.inlet,) if self.outlet is None else (self.inlet, self.outlet)

    def layer_of(self, x: Array) -> Array:
        """The layer of each position. An interface belongs to the layer before it."""
        return np.searchsorted(self.edges[1:-1], x, side="left")

    def contains(self, x: Array) -> Array:
        """Which positions lie in the column, or miss it only by rounding."""
        length = self.edges[-1]
        if np.isfinite(length):
            size = length
        else:
            size = max(self.edges[-2], x[np.isfinite(x)].max(initial=0.0))
        first = -_END_ROUNDING * size
        last = min(length * (1 + _END_ROUNDING), limits.MAGNITUDE)
        return (x >= first) & (x <= last)

    def positions(self, x: Array) -> Array:
        """`x`, checked. A position that misses an end by rounding is moved onto it."""
        inside, length = self.contains(x), self.edges[-1]
        if not inside.all():
            raise InputError(
                f"x must be inside the column, from 0 to {length:.12g}; got {shown(x[~inside][0])}"
            )
        return np.clip(x, 0.0, length)

    def peclet(self, reach: float = 0.0) -> float:
        """The sum over layers of |v| h / D, for the least dispersive species.

        An unbounded layer counts as far as x = `reach`.
        """
        unbounded_length = max(reach - self.edges[-2], 0.0)
        lengths = np.where(np.isfinite(self.thickness), self.thickness, unbounded_length)
        by_layer = np.abs(self.velocity * lengths)[:, None] / self.dispersion
        return float(by_layer.sum(axis=0).max())

    def fed(self) -> Array:
        """Which species can ever differ from zero: those with an input, and their descendants."""
        fed = (self.initial != 0).any(axis=0) | (self.production != 0).any(axis=0)
        for end in self.conditions:
            if end.gain != 0:
                fed |= [_is_ever_nonzero(signal) for signal in end.signals]
        links = (self.matrix != 0).any(axis=0)
        while (new := links[:, fed].any(axis=1) & ~fed).any():
            fed |= new
        return fed


def _is_ever_nonzero(signal: Signal) -> bool:
    return any(part.largest(math.inf) != 0 for part in signal)

"""The solution in one layer, from X- and X+, the decaying and growing roots of D X^2 - v X - K = 0.

    C(y) = P + exp(X- y) w + exp(X+ (y - h)) u,        P = K^-1 source

Anchored at the two edges like this, no exponential exceeds its value there.
"""

from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ..algebra import inverse, multiply
from .interface_system import LayerFluxes, UnboundedFlux


def scalar_roots(
    dispersion: Array, velocity: Array | float, operator: Array
) -> tuple[Array, Array]:
    """(X-, X+) for one species. The root that would cancel comes from the product of the two."""
    total = np.sqrt(velocity * velocity + 4 * dispersion * operator) + np.abs(velocity)
    slow = 2 * operator / total
    fast = total / (2 * dispersion)
    forward = np.asarray(velocity) >= 0
    return -np.where(forward, slow, fast), np.where(forward, fast, slow)


class LayerSolution(NamedTuple):
    """Stacks of matrices: the roots, exp(X- h) and exp(-X+ h), those less the identity, and P."""

    minus: Array
    plus: Array
    decayed: Array
    grown: Array
    decayed_less_one: Array
    grown_less_one: Array
    particular: Array

    def reflections(self) -> Array:
        """(I - exp(X- h) exp(-X+ h))^-1, the sum over passes to the far edge and back."""
        return -inverse(self.grown_less_one + multiply(self.decayed_less_one, self.grown))

    def fluxes(self, conductance: Array, reflections: Array) -> LayerFluxes:
        gap = conductance * (self.plus - self.minus)
        back = multiply(gap, multiply(self.grown, reflections))
        forth = multiply(gap, multiply(reflections, self.decayed))
        a = multiply(back, self.decayed_less_one) - conductance * self.minus
        e = multiply(forth, self.grown_less_one) + conductance * self.plus
        outflow = multiply(forth, self.grown) + conductance * self.plus
        p = multiply(a, self.particular)
        q = multiply(e, self.particular)
        return LayerFluxes(back, forth, a, e, outflow, p, q)

    def unbounded(self, conductance: Array) -> UnboundedFlux:
        """If the layer went on for ever, u would be 0."""
        a = -conductance * self.minus
        return UnboundedFlux(a, multiply(a, self.particular))

    def amplitudes(self, reflections: Array, left: Array, right: Array) -> tuple[Array, Array]:
        """(w, u) from the edge values. Taking w from u lets u's error cancel in a thin layer."""
        left, right = left.copy(), right.copy()
        left[..., :1] -= self.particular
        right[..., :1] -= self.particular
        u = multiply(reflections, right - multiply(self.decayed, left))
        return left - multiply(self.grown, u), u

"""Layers whose exponents are known: X+ and X-, the growing and decaying solutions of  D X^2 - v X - K = 0.

    C(y) = P + exp(X- y) w + exp(X+ (y - h)) u,        P = K^-1 source

Anchored at the two edges like this, no exponential exceeds its value there.
"""

from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ..algebra import inverse, multiply
from .interface_system import Slab, Tail


def scalar_roots(
    dispersion: Array, velocity: Array | float, operator: Array
) -> tuple[Array, Array]:
    """(X-, X+) for one species. The root that would cancel comes from the product of the two."""
    total = np.sqrt(velocity * velocity + 4 * dispersion * operator) + np.abs(velocity)
    slow, fast = 2 * operator / total, total / (2 * dispersion)
    forward = np.asarray(velocity) >= 0
    return -np.where(forward, slow, fast), np.where(forward, fast, slow)


class Exponents(NamedTuple):
    """Stacks of matrices: the roots, exp(X- h) and exp(-X+ h), those less the identity, and the vector P."""

    minus: Array
    plus: Array
    decayed: Array
    grown: Array
    decayed_less_one: Array
    grown_less_one: Array
    particular: Array

    def slab(self, conductance: Array) -> tuple[Slab, Array]:
        """The layer's fluxes, and the matrix (I - exp(X- h) exp(-X+ h))^-1 that `amplitudes` needs."""
        echo = -inverse(self.grown_less_one + multiply(self.decayed_less_one, self.grown))
        gap = conductance * (self.plus - self.minus)
        back = multiply(gap, multiply(self.grown, echo))
        forth = multiply(gap, multiply(echo, self.decayed))
        a = multiply(back, self.decayed_less_one) - conductance * self.minus
        e = multiply(forth, self.grown_less_one) + conductance * self.plus
        outflow = multiply(forth, self.grown) + conductance * self.plus
        return Slab(
            back, forth, a, e, outflow, multiply(a, self.particular), multiply(e, self.particular)
        ), echo

    def tail(self, conductance: Array) -> Tail:
        a = -conductance * self.minus
        return Tail(a, multiply(a, self.particular))

    def amplitudes(self, echo: Array, left: Array, right: Array) -> tuple[Array, Array]:
        """(w, u) from the edge values. Taking w from u lets the error of u cancel in a thin layer."""
        left, right = left.copy(), right.copy()
        left[..., :1] -= self.particular
        right[..., :1] -= self.particular
        u = multiply(echo, right - multiply(self.decayed, left))
        return left - multiply(self.grown, u), u

"""Slabs:  Phi = tanh(r) / r,  with r^2 = Z.

A thin slab is doubled up to the whole, as a layer is in `doubling`. That needs no root and no
eigenvectors. The formula for tanh(2 r) alone would be unstable for a matrix, so the slab's two
faces are carried instead.
"""

import math
from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ...algebra import inverse, multiply
from .blocks import ShapeFunctions, continued_fraction

_THIN = 0.25  # the norm of Z for which the continued fraction is short


class Slab(NamedTuple):
    """`across` is r / sinh(2 r), the flux at one face for a unit concentration at the other."""

    functions: ShapeFunctions
    across: Array

    @classmethod
    def thin(cls, z: Array) -> "Slab":
        functions = continued_fraction(z, dimensions=1)
        sech_squared = np.eye(z.shape[-1]) - multiply(functions.flux, functions.mean)
        return cls(functions, multiply(sech_squared, inverse(2 * functions.mean)))

    def doubled(self) -> "Slab":
        mean, flux, lag = self.functions
        sech = multiply(self.across, inverse(self.across + flux))  # of 2 r
        ratio = (np.eye(sech.shape[-1]) + sech) / 2  # of the new Phi to the old
        functions = ShapeFunctions(
            mean=multiply(ratio, mean),
            flux=4 * multiply(ratio, flux),
            lag=multiply(ratio, multiply(mean, mean) + lag) / 4,
        )
        return Slab(functions, multiply(sech, self.across))


def thinned(z: Array) -> tuple[Array, int]:
    """Z for a block that is thin enough, and the number of halvings that this took."""
    norm = float(np.abs(z).sum(axis=-1).max())
    halvings = math.ceil(math.log(norm / _THIN, 4)) if _THIN < norm < np.inf else 0
    return z * 0.25**halvings, halvings


def slab(z: Array) -> ShapeFunctions:
    thin, halvings = thinned(z)
    block = Slab.thin(thin)
    for _ in range(halvings):
        block = block.doubled()
    return block.functions

"""Spheres:  Phi = 3 (r coth r - 1) / r^2,  with r^2 = Z.

Since  2 r coth(2 r) = r coth r + r tanh r,  a sphere doubles by adding a slab's functions.
"""

from cases.model.fields import Array

from .blocks import ShapeFunctions, continued_fraction
from .slab import Slab, thinned


def sphere(z: Array) -> ShapeFunctions:
    thin, halvings = thinned(z)
    own, slab = continued_fraction(thin, dimensions=3), Slab.thin(thin)
    for _ in range(halvings):
        own = ShapeFunctions(
            mean=(own.mean + 3 * slab.functions.mean) / 4,
            flux=own.flux + 3 * slab.functions.flux,
            lag=(own.lag + 3 * slab.functions.lag) / 16,
        )
        slab = slab.doubled()
    return own

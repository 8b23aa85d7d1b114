"""What slabs, cylinders and spheres share: diffusion into blocks of one size.

    U = theta K Phi(Z),        Z = size^2 D^-1 K

Phi is the mean of the solution that is 1 at the surface. Each shape has its own.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from cases.model.coefficients import StoreCoefficients
from cases.model.fields import Array

from ...algebra import inverse, multiply
from .terms import Affine, Interior, Response

_SMALL_TERMS = 10  # of the fraction: at a norm of 1/4 it is then good to 1e-24


class ShapeFunctions(NamedTuple):
    """Phi, Z Phi, and (I - Phi) Z^-1. Each of the others would cancel if it came from Phi."""

    mean: Array
    flux: Array
    lag: Array


def in_blocks(
    shape: Callable[[Array], ShapeFunctions], store: StoreCoefficients, inside: Interior
) -> Response:
    assert store.diffusion is not None
    assert store.size is not None
    time_scale = store.size**2 / store.diffusion.astype(inside.operator.real.dtype)
    found = shape(time_scale[:, None] * inside.operator)
    source = time_scale[:, None] * inside.source
    uptake = Affine(found.flux, -multiply(found.mean, source))
    mean = Affine(found.mean, multiply(found.lag, source))
    held = store.capacity * store.retardation
    return Response(uptake.scaled(store.capacity / time_scale), mean.scaled(held))


def continued_fraction(
    z: Array,
    dimensions: int,
    terms: int = _SMALL_TERMS,
    times_z: Callable[[Array], Array] | None = None,
) -> ShapeFunctions:
    """For a slab, cylinder or sphere, with d = 1, 2 or 3:

        Phi = d / (d + Z / (d + 2 + Z / (d + 4 + ...)))

    `times_z` may stand in for the product with Z.
    """
    identity, times_z = np.eye(z.shape[-1]), times_z or partial(multiply, z)
    tail = np.zeros_like(z)
    for level in range(terms, 0, -1):
        tail = inverse((dimensions + 2 * level) * identity + times_z(tail))
    first = inverse(dimensions * identity + times_z(tail))
    mean = dimensions * first
    return ShapeFunctions(mean, multiply(z, mean), multiply(tail, first))

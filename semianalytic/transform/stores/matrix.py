"""Unbounded rock:  U = porosity area D sqrt(D^-1 K).

The root has a branch cut along the negative axis, which gives the tail in t^(-3/2).
"""

import numpy as np

from cases.model.coefficients import StoreCoefficients

from ...algebra import inverse, multiply
from .square_root import square_root
from .terms import Affine, Interior, Response


def rock_matrix(store: StoreCoefficients, inside: Interior) -> Response:
    """Its content leaves out what it held at first, which would be infinite."""
    assert store.diffusion is not None
    root = square_root(inside.operator / store.diffusion[:, None])
    depth = inverse(root)
    uptake = Affine(root, -multiply(depth, inside.source / store.diffusion[:, None]))
    content = Affine(depth, np.zeros_like(inside.source))
    held = store.capacity * store.retardation
    return Response(uptake.scaled(store.capacity * store.diffusion), content.scaled(held))

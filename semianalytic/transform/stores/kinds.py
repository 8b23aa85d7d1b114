"""Each kind of store: what it takes up and holds, given the concentration at its surface.

K is the store's own  s R - M,  and theta its capacity. Arrays have a first axis of nodes.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from cases.model.coefficients import StoreCoefficients
from cases.model.fields import Array

from ...algebra import inverse, multiply
from .shapes import ShapeFunctions, cylinder, slab, sphere, square_root


class Affine(NamedTuple):
    """matrix C + offset.  The offset is a column, and comes from the initial contents."""

    matrix: Array
    offset: Array

    def after(self, inner: "Affine") -> "Affine":
        """The composition of this map with `inner`, which acts first."""
        offset = multiply(self.matrix, inner.offset) + self.offset
        return Affine(multiply(self.matrix, inner.matrix), offset)

    def scaled(self, by_species: Array) -> "Affine":
        return Affine(self.matrix * by_species[:, None], self.offset * by_species[:, None])

    def plus(self, other: "Affine") -> "Affine":
        return Affine(self.matrix + other.matrix, self.offset + other.offset)


class Interior(NamedTuple):
    """Inside a store,  D laplacian(C) = operator C - source.  Its own stores are included."""

    operator: Array
    source: Array

    @property
    def identity(self) -> Array:
        return np.eye(self.operator.shape[-1])


class Response(NamedTuple):
    """A store's uptake and content per volume of the layer, as functions of C outside it.

    `uptake` is U C - u. `content` is the mass that the store holds, without its own stores'.
    """

    uptake: Affine
    content: Affine


def immobile(store: StoreCoefficients, inside: Interior) -> Response:
    """Well-mixed water:  U = theta K.  Its exchange with the host is a film, added later."""
    uptake = Affine(inside.operator, -inside.source)
    mean = Affine(np.zeros_like(inside.operator) + inside.identity, np.zeros_like(inside.source))
    return Response(uptake.scaled(store.capacity), mean.scaled(store.capacity * store.retardation))


def sorption(store: StoreCoefficients, inside: Interior) -> Response:
    """Kinetic sorption, with rate k and capacity S.

        m = G (k S C + S f),        G = (s - M + k)^-1

    Its uptake k (S C - m) would cancel for a fast rate, so it is taken as  U = k G (s - M) S.
    """
    rate, capacity = store.exchange, store.capacity
    assert rate is not None
    resolvent = inverse(inside.operator + np.diag(rate))
    remaining = multiply(resolvent, capacity[:, None] * inside.source)
    uptake = Affine(multiply(resolvent, inside.operator) * capacity, -remaining)
    content = Affine(resolvent * rate * capacity, remaining)
    return Response(uptake.scaled(rate), content)


def in_blocks(
    shape: Callable[[Array], ShapeFunctions], store: StoreCoefficients, inside: Interior
) -> Response:
    """Diffusion into blocks of one size:  U = theta K Phi(Z),  with  Z = size^2 D^-1 K."""
    assert store.diffusion is not None
    assert store.size is not None
    time_scale = store.size**2 / store.diffusion.astype(inside.operator.real.dtype)
    found = shape(time_scale[:, None] * inside.operator)
    source = time_scale[:, None] * inside.source
    uptake = Affine(found.flux, -multiply(found.mean, source))
    mean = Affine(found.mean, multiply(found.lag, source))
    held = store.capacity * store.retardation
    return Response(uptake.scaled(store.capacity / time_scale), mean.scaled(held))


def rock_matrix(store: StoreCoefficients, inside: Interior) -> Response:
    """Unbounded rock:  U = porosity area D sqrt(D^-1 K).

    The root has a branch cut along the negative axis, which gives the tail in t^(-3/2). The content
    leaves out what the rock held at first, which would be infinite.
    """
    assert store.diffusion is not None
    root = square_root(inside.operator / store.diffusion[:, None])
    depth = inverse(root)
    uptake = Affine(root, -multiply(depth, inside.source / store.diffusion[:, None]))
    content = Affine(depth, np.zeros_like(inside.source))
    held = store.capacity * store.retardation
    return Response(uptake.scaled(store.capacity * store.diffusion), content.scaled(held))


KINDS: dict[str, Callable[[StoreCoefficients, Interior], Response]] = {
    "immobile": immobile,
    "sorption": sorption,
    "slab": partial(in_blocks, slab),
    "cylinder": partial(in_blocks, cylinder),
    "sphere": partial(in_blocks, sphere),
    "matrix": rock_matrix,
}

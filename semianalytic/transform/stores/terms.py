"""What each kind of store is given, and what it returns. Arrays have a first axis of nodes."""

from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ...algebra import multiply


class Affine(NamedTuple):
    """matrix C + offset.  The offset is a column, and comes from the initial contents."""

    matrix: Array
    offset: Array

    def after(self, inner: "Affine") -> "Affine":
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
    """Both are functions of the concentration outside, and are per volume of the layer.

    `uptake` is U C - u. `content` is the mass that the store holds, without its own stores'.
    """

    uptake: Affine
    content: Affine

"""The reactions in the water of each node,  V_i M c_i."""

from functools import cached_property

import numpy as np
from scipy import sparse

from cases.model.coefficients import Coefficients
from cases.model.fields import Array


def reaction_rates(model: Coefficients) -> Array:
    """M / R in each layer, store and reservoir, with axes (place, product, parent)."""
    in_stores = [store.matrix / store.retardation for store in model.all_stores()]
    in_reservoirs = [reservoir.matrix for reservoir in model.reservoirs]
    return np.array([*(model.matrix / model.retardation[:, None]), *in_stores, *in_reservoirs])


class Reactions:
    """`blocks` are V M, by node, and `volumes` are V.

    Where one M holds everywhere, a dense product with it is several times faster than the blocks.
    """

    def __init__(self, model: Coefficients, blocks: Array, volumes: Array) -> None:
        self.blocks, self._inner_volumes = blocks, volumes[1:-1]
        self._species = species = len(model.species)
        self._shared = not model.reservoirs and bool((model.matrix == model.matrix[0]).all())
        self._transposed = np.ascontiguousarray(model.matrix[0].T)
        self._by_unknown = np.repeat(volumes, species)

    def __call__(self, values: Array) -> Array:
        if not self._shared:
            return self.matrix @ values
        rates = values.reshape(-1, self._species).dot(self._transposed).ravel()
        return np.multiply(rates, self._by_unknown, out=rates)

    def inner_total(self, inner: Array) -> Array:
        """Their sum by species, from the values at the nodes between the two ends."""
        species = self._species
        if not self._shared:
            return self.by_product[:, species:-species] @ inner
        return self._inner_volumes.dot(inner.reshape(-1, species)).dot(self._transposed)

    @cached_property
    def by_product(self) -> Array:
        """The matrix of their sum over all nodes."""
        return np.ascontiguousarray(self.blocks.swapaxes(0, 1).reshape(self._species, -1))

    @cached_property
    def matrix(self) -> sparse.csr_array:
        count = len(self.blocks)
        shape = (count * self._species,) * 2
        places = np.arange(count), np.arange(count + 1)
        matrix = sparse.bsr_array((self.blocks, *places), shape=shape).tocsr()
        matrix.eliminate_zeros()
        return matrix

"""The stores of a column. Each has unknowns at every node of its layer, both edges included."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from ..grid.nodes import Grid
from ..stores.equations import BlockGrid, StoreEquations, shape_of


class PlacedStore(NamedTuple):
    """`lengths` are the shares of its layer that its `nodes` stand for."""

    equations: StoreEquations
    layer: int
    nodes: slice
    lengths: Array
    place: slice

    def of(self, stored: Array) -> Array:
        """Its own among the unknowns of all stores, with axes (part, mode, species, node)."""
        return stored[self.place].reshape(*self.equations.shape, -1)


def store_unknowns(model: Coefficients, counts: Array, blocks: BlockGrid) -> int:
    """How many there are with `counts` cells by layer."""
    return sum(
        math.prod(shape_of(store, blocks)) * (int(counts[layer]) + 1)
        for layer, stores in enumerate(model.stores)
        for store in stores
    )


class Stores:
    """`stored` is always the `size` unknowns of all stores, and `values` the water's, by node."""

    def __init__(self, model: Coefficients, grid: Grid) -> None:
        self._grid, self._species = grid, len(model.species)
        self._placed: list[PlacedStore] = []
        self.size = 0
        for layer, stores in enumerate(model.stores):
            halves = np.diff(grid.depths[layer]) / 2
            lengths = np.append(halves, 0) + np.append(0, halves)
            nodes = slice(grid.first_nodes[layer], grid.first_nodes[layer + 1] + 1)
            for store in stores:
                equations = StoreEquations(store, grid.blocks)
                place = slice(self.size, self.size + math.prod(equations.shape) * lengths.size)
                self._placed.append(PlacedStore(equations, layer, nodes, lengths, place))
                self.size = place.stop
        self.initial = np.empty(self.size)
        for placed in self:
            placed.of(self.initial)[:] = placed.equations.initial[:, None, :, None]

    def __iter__(self) -> Iterator[PlacedStore]:
        return iter(self._placed)

    def __len__(self) -> int:
        return len(self._placed)

    def labels(self) -> Array:
        """The node and the species of each unknown, as two rows."""
        labels = np.empty((2, self.size), dtype=int)
        for store in self:
            store.of(labels[0])[:] = np.arange(store.nodes.start, store.nodes.stop)
            store.of(labels[1])[:] = np.arange(self._species)[:, None]
        return labels

    def rates(self, values: Array, stored: Array, out: Array) -> Array:
        """Puts the derivatives of `stored` in `out`, and gives the mass that each node loses."""
        water = np.ascontiguousarray(values.reshape(-1, self._species).T)
        taken = np.zeros(water.shape)
        for store in self:
            uptake = store.equations.rates(water[:, store.nodes], store.of(stored), store.of(out))
            taken[:, store.nodes] += uptake * store.lengths
        return taken.T.ravel()

    def mass(self, stored: Array) -> Array:
        """By species."""
        total = np.zeros(self._species)
        for store in self:
            total += store.equations.mass(store.of(stored)) @ store.lengths
        return total

    def reacted(self, stored: Array) -> Array:
        """The rate at which reactions add to `mass`."""
        total = np.zeros(self._species)
        for store in self:
            if store.equations.reacts:
                total += store.equations.reacted(store.of(stored)) @ store.lengths
        return total

    def uptake(self, stored: Array, rates: Array) -> Array:
        """Per volume, by cell and species, from the stores' own balance of mass."""
        uptake = np.zeros((self._grid.nodes - 1, self._species))
        for store in self:
            equations = store.equations
            nodal = (equations.mass(store.of(rates)) - equations.reacted(store.of(stored))).T
            uptake[store.nodes.start : store.nodes.stop - 1] += (nodal[:-1] + nodal[1:]) / 2
        return uptake

    def jacobian(self) -> sparse.csr_array:
        """The derivative of (mass gained by nodes, rates) by (values, stored)."""
        species = self._species
        first = self._grid.nodes * species
        size = first + self.size
        jacobian = sparse.csr_array((size, size))
        for store in self:
            local = sparse.coo_array(_local_jacobian(store.equations))
            count = store.lengths.size
            water = np.arange(first).reshape(-1, species)[store.nodes].T
            own = first + np.arange(store.place.start, store.place.stop).reshape(-1, count)
            entry = np.vstack([water, own])
            rows, columns = entry[local.row], entry[local.col]
            entries = local.data[:, None] * np.where(rows < first, store.lengths, 1.0)
            places = rows.ravel(), columns.ravel()
            jacobian += sparse.csr_array((entries.ravel(), places), shape=jacobian.shape)
        return jacobian


def _local_jacobian(store: StoreEquations) -> Array:
    """That at one node. The equations are linear, so each unit vector gives a column."""
    species = store.shape[-1]
    identity = np.eye(species + math.prod(store.shape))
    unknowns = identity[species:].reshape(*store.shape, -1)
    rates = np.empty(unknowns.shape)
    uptake = store.rates(identity[:species], unknowns, rates)
    return np.vstack([-uptake, rates.reshape(-1, len(identity))])

"""A store beside water of concentration c. Each of its modes y, with its sorbed parts z, obeys

    S y' = g (a c_s - y) + N y - sum of g_z (a_z y - z)        S_z z' = g_z (a_z y - z) + N_z z

and the store takes up the sum over modes of  share x g (a c_s - y),  per volume of the layer.
Without a film, c_s = c. Behind a film W the store takes up  W (c - c_s),  and c_s is one more mode,
with a share too small to matter. If it were eliminated instead, every mode would depend on every
other, and the Jacobian would be full. Immobile water and sorption have one mode.

For water, S = capacity R, N = capacity M and a = 1. A sorbed mass is S z, with S = capacity, so
that z is a concentration too. A species with no capacity may still be formed there: it has a = 0,
and borrows its S.
"""

from typing import NamedTuple

import numpy as np

from cases.model.coefficients import StoreCoefficients, with_nested
from cases.model.fields import Array

from .blocks import POWERS, cell_count, modes
from .uptake import depth_reached


class BlockGrid(NamedTuple):
    """The fastest rate of change that a block must follow, and the unknowns in each of its cells.

    The default `terms` give about ten digits.
    """

    fastest: float = 0.0
    terms: int = 9


def shape_of(store: StoreCoefficients, grid: BlockGrid) -> tuple[int, int, int]:
    """That of a store's unknowns at one node: (part, mode, species). Its own part is the first."""
    count = 1
    if store.size is not None:
        count = _cells(store, grid) * grid.terms + (store.exchange is not None)
    return 1 + len(store.stores), count, store.capacity.size


class StoreEquations:
    """Unknowns have axes (part, mode, species, node), and the water's values (species, node).

    `storage` (S), `reaction` (N), `affinity` (a) and `initial` are by part. `conductance` is g by
    mode, and `sorbing` is g_z by part after the first.
    """

    def __init__(self, store: StoreCoefficients, grid: BlockGrid) -> None:
        self.parts = parts = with_nested([store])
        self.shape = shape_of(store, grid)
        capacity = np.array([part.capacity for part in parts])
        self.affinity = (capacity > 0).astype(float)
        capacity = np.where(capacity > 0, capacity, capacity.max() or 1.0)
        self.storage = capacity * [part.retardation for part in parts]
        self._per_storage = 1 / self.storage[:, None, :, None]
        self.reaction = capacity[:, None, :] * [part.matrix for part in parts]
        self.initial = self.affinity * [part.initial for part in parts]
        self.reacts = bool(self.reaction.any())
        self.sorbing = [
            part.exchange * own for part, own in zip(parts[1:], capacity[1:], strict=True)
        ]

        self.film: Array | None = None
        if store.size is None:
            assert store.exchange is not None
            per_rate = capacity[0] if store.type == "sorption" else 1.0
            self.shares = np.ones(1)
            self.conductance = (store.exchange * per_rate)[None]
        else:
            assert store.diffusion is not None
            self.shares, rates = modes(POWERS[store.type], _cells(store, grid), grid.terms)
            self.conductance = np.outer(rates, store.capacity * store.diffusion / store.size**2)
            self.film = store.exchange
            if self.film is not None:
                # Each term gains a digit, so the surface's share falls likewise.
                surface = self.shares[-1] * 10.0**-grid.terms
                self.shares = np.append(self.shares * (1 - surface), surface)

    def rates(self, water: Array, unknowns: Array, out: Array) -> Array:
        """Puts the unknowns' derivatives by time in `out`, and gives the store's uptake."""
        own = unknowns[0]
        if self.film is None:
            out[0] = self.conductance[..., None] * (self.affinity[0, :, None] * water - own)
            uptake = self.mean(out[0])
        else:
            surface = own[-1]
            uptake = self.film[:, None] * (water - surface)
            out[0, :-1] = self.conductance[..., None] * (surface - own[:-1])
            inwards = np.einsum("m,msn->sn", self.shares[:-1], out[0, :-1])
            out[0, -1] = (uptake - inwards) / self.shares[-1]
        for part, conductance in enumerate(self.sorbing, 1):
            out[part] = self.affinity[part, :, None] * own - unknowns[part]
            out[part] *= conductance[:, None]
            out[0] -= out[part]
        if self.reacts:
            out += self.reaction[:, None] @ unknowns
        out *= self._per_storage
        return uptake

    def mean(self, values: Array) -> Array:
        """Over the modes, of an array that ends with axes (mode, species, node)."""
        *first, count, species, nodes = values.shape
        if count == 1:
            return values[..., 0, :, :].copy()
        return (self.shares @ values.reshape(*first, count, -1)).reshape(*first, species, nodes)

    def mass(self, unknowns: Array) -> Array:
        """Per volume of the layer, with axes (species, node)."""
        return (self.storage[..., None] * self.mean(unknowns)).sum(axis=0)

    def reacted(self, unknowns: Array) -> Array:
        """The rate at which reactions add to `mass`."""
        return (self.reaction @ self.mean(unknowns)).sum(axis=0)

    def slowest_time(self) -> float:
        """Roughly, the longest time that it takes to fill, for the species that can enter."""
        links = [self.conductance[0], *self.sorbing]
        if self.film is not None:
            links.append(self.film)
        conductances = np.array(links)
        times = self.storage.sum(axis=0) / np.where(conductances > 0, conductances, np.inf)
        return float(times.max())


def _cells(store: StoreCoefficients, grid: BlockGrid) -> int:
    assert store.size is not None
    return cell_count(depth_reached(store, grid.fastest) / store.size)

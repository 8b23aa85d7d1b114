"""A store's unknowns, eliminated from  (inertia S - factor A) x = S b.

Sorbed parts are joined only to their mode, modes to the surface, and the surface to the water.
Each link is the same: if  (E + G) y = r + G a c,  then it takes

    G (a c - y) = P E a c - P r,        P = G (E + G)^-1

from c. Nothing cancels in that form, however fast the exchange G. The matrices are by species, and
the same at every node of a layer.
"""

import numpy as np

from cases.model.fields import Array

from .equations import StoreEquations, by_species


class _Link:
    """`held` is E, and `conductance` is G's diagonal, which may have an axis of modes before it."""

    def __init__(self, held: Array, conductance: Array, affinity: Array) -> None:
        diagonal = conductance[..., None]
        try:
            self._inverse = np.linalg.inv(held + diagonal * np.eye(len(held)))
        except np.linalg.LinAlgError:  # a closed store at t = inf, which the caller looks for
            self._inverse = np.full((*conductance.shape, len(held)), np.nan)
        self._drive = diagonal * affinity[:, None]
        self.passed = diagonal * self._inverse
        self.uptake = self.passed @ (held * affinity)

    def solve(self, right: Array, outside: Array) -> None:
        """Puts y in the place of r."""
        driven = self._drive * outside
        driven += right
        by_species(self._inverse, driven, out=right)


class Elimination:
    """The store adds  uptake c - source(b)  to the water's equations, per volume of the layer.

    `reaction` stands in for the store's own.
    """

    def __init__(
        self, store: StoreEquations, inertia: float, factor: float, reaction: Array
    ) -> None:
        self._store = store
        species = store.shape[-1]
        held = inertia * store.storage[..., None] * np.eye(species) - factor * reaction
        self._sorbed = [
            _Link(held[part], factor * conductance, store.affinity[part])
            for part, conductance in enumerate(store.sorbing, 1)
        ]
        own = held[0] + sum(link.uptake for link in self._sorbed)
        self._modes = _Link(own, factor * store.conductance, store.affinity[0])
        passed = store.shares[:, None, None] * self._modes.passed
        self._to_surface = passed.swapaxes(0, 1).reshape(species, -1)
        self.uptake = store.mean(self._modes.uptake)
        self._film = None
        if store.film is not None:
            self._film = _Link(self.uptake, factor * store.film, store.affinity[0])
            self.uptake = self._film.uptake

    def source(self, right: Array) -> Array:
        """Changes `right`, which `substitute` then takes."""
        right *= self._store.storage_by_unknown
        for part, link in enumerate(self._sorbed, 1):
            right[0] += by_species(link.passed, right[part])
        self._at_surface = self._to_surface.dot(right[0].reshape(-1, right.shape[-1]))
        return self._film.passed @ self._at_surface if self._film else self._at_surface

    def substitute(self, water: Array, right: Array) -> None:
        """Puts the store's x in the place of `right`, given the water's."""
        surface = water
        if self._film:
            surface = self._at_surface
            self._film.solve(surface, water)
        self._modes.solve(right[0], surface)
        for part, link in enumerate(self._sorbed, 1):
            link.solve(right[part], right[0])

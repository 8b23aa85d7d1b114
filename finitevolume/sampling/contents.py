"""The quantities that count the stores. Both jump at an interface, so each layer stands alone:

total        theta R c + the mass in every store
store:NAME   the mean concentration in that store, and 0 in a layer without it
"""

import numpy as np

from cases.model.fields import Array
from cases.model.quantities import layers_for, named_store, store_name

from ..assembly.system import System
from .interpolation import depths_in, weights
from .thin_layers import Profile


class ContentSampler:
    """Called with a profile, gives the quantity with axes (point, species)."""

    def __init__(self, system: System, points: Array, quantity: str) -> None:
        self._system, self._name = system, store_name(quantity)
        model = system.domain.model
        self._layers = layers = layers_for(model, quantity, points)
        self._value = weights(system.grid, layers, depths_in(model, layers, points)).value

    def __call__(self, profile: Profile) -> Array:
        system, model = self._system, self._system.domain.model
        values = np.zeros((self._layers.size, system.species_count))
        if self._name is None:
            water = self._value @ profile.values.reshape(system.grid.nodes, -1)
            values += (model.water_content[:, None] * model.retardation)[self._layers] * water
        for store in system.stores:
            assert profile.stored is not None
            equations, unknowns = store.equations, store.of(profile.stored)
            if self._name is None:
                nodal = equations.mass(unknowns)
            elif (named := named_store(model, store.layer, self._name)) in equations.parts:
                part = equations.parts.index(named)
                nodal = equations.affinity[part, :, None] * equations.mean(unknowns[part])
            else:
                continue
            points = np.flatnonzero(self._layers == store.layer)
            values[points] += self._value[points][:, store.nodes] @ nodal.T
        return values

    def rounding(self, profile: Profile) -> float:
        """No slope is taken, so none is worth counting."""
        return 0.0

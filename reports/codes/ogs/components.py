"""A case as the components of OpenGeoSys. With phi the porosity, each obeys

    phi R dc/dt = (phi D c')' - q c' + phi R (S c - decay_rate c) + source.

R, D and decay_rate belong to a medium. S, from the reactions, holds for the whole mesh. It acts
through the product's R, so it is M with each row divided by that R.

OpenGeoSys has no immobile water or kinetic sorption. Each species in such a store is one more
component, which exchanges with the water by reactions, and whose R is too large for it to move.
"""

import re
from dataclasses import dataclass

import numpy as np

from cases import Case
from cases.model.fields import Array

from ..adapter import volume_and_equilibrium

# Times the largest R of the water. A store moves by this much less than the slowest front.
_IMMOBILE = 1e10


@dataclass(frozen=True, eq=False)
class Components:
    """The species in the water, then in each store of each layer. Arrays are by layer, component.

    `rates` has axes (layer, product, parent), and gives dc/dt. `store_layers` has the layer of
    each component of a store, by its index. Outside that layer the component is held at 0.
    """

    names: list[str]
    store_layers: dict[int, int]
    retardation: Array
    dispersion: Array
    initial: Array
    rates: Array

    @property
    def decay_rates(self) -> Array:
        return -np.diagonal(self.rates, axis1=1, axis2=2)

    @property
    def couplings(self) -> Array:
        """The `rates` between different components."""
        return self.rates * (1 - np.eye(len(self.names)))

    @property
    def stoichiometry(self) -> Array:
        """S, with axes (product, parent). A store's rates are those of its own layer."""
        matrix = self.couplings[0]
        for index, layer in self.store_layers.items():
            matrix[index] = self.couplings[layer, index]
            matrix[:, index] = self.couplings[layer, :, index]
        return matrix


def components_of(case: Case) -> Components:
    layers, size = case.coefficients, len(case.species)
    stores = [(layer, store) for layer, own in enumerate(layers.stores) for store in own]
    extra = size * len(stores)

    def widened(by_layer: Array, value: float) -> Array:
        return np.pad(by_layer, [(0, 0), (0, extra)], constant_values=value)

    water = slice(size)
    initial = widened(layers.initial, 0.0)
    rates = np.zeros((len(initial), size + extra, size + extra))
    rates[:, water, water] = layers.matrix / layers.retardation[:, :, None]
    dissolved = [_name(number, name) for number, name in enumerate(case.species, 1)]
    names = list(dissolved)
    store_layers: dict[int, int] = {}
    for number, (layer, store) in enumerate(stores, 1):
        own = slice(number * size, (number + 1) * size)
        names += [f"store{number}_{name}" for name in dissolved]
        store_layers |= dict.fromkeys(range(own.start, own.stop), layer)

        volume, at_equilibrium = volume_and_equilibrium(store)
        in_water = layers.water_content[layer] * layers.retardation[layer]
        in_store = volume * store.retardation
        release = np.diag(np.asarray(store.exchange))
        uptake = release * at_equilibrium
        rates[layer, water, water] -= uptake / in_water
        rates[layer, water, own] = release / in_water
        rates[layer, own, water] = uptake / in_store
        rates[layer, own, own] = store.matrix / store.retardation[:, None] - release / in_store
        initial[layer, own] = at_equilibrium * store.initial

    retardation = widened(layers.retardation, _IMMOBILE * layers.retardation.max())
    return Components(
        names, store_layers, retardation, widened(layers.dispersion, 0.0), initial, rates
    )


def _name(number: int, species: str) -> str:
    """Distinct from any other, and from OpenGeoSys's own names, whatever the species is called."""
    return "_".join([f"c{number}", *re.findall("[A-Za-z0-9]+", species)])

"""The dispersive flux Q = -theta D c' in thin layers, from the balance of mass:

    Q' = theta (M c + gamma - R dc/dt - v c') - the stores' uptake

Across a film the concentrations differ only in their last digits, and a single cell has only one
slope. So Q is taken at the edge of the nearest other layer, and integrated from there. For the mass
that has passed, each term is replaced by its integral over time.
"""

from dataclasses import dataclass

import numpy as np

from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from ..grid.nodes import Grid


@dataclass(frozen=True, eq=False)
class Profile:
    """Nodal values and their rates of change. With an `age`, they are time integrals up to it.

    `stored` holds the unknowns of the stores, and `uptake` what they take, by cell and species.
    """

    values: Array
    rates: Array
    age: float | None = None
    stored: Array | None = None
    uptake: Array | None = None


def nearest_thick(thin: Array, layers: Array) -> tuple[Array, Array]:
    """For each of `layers`, the nearest that is not thin, and whether that one comes before it."""
    others = np.flatnonzero(~thin)
    following = np.searchsorted(others, layers)
    before = others[np.maximum(following - 1, 0)]
    after = others[np.minimum(following, others.size - 1)]
    nearest = np.where(layers - before <= np.abs(after - layers), before, after)
    return nearest, nearest < layers


def flux_gained(model: Coefficients, grid: Grid, thin: Array, profile: Profile) -> Array:
    """The change in Q over the thin layers up to each node, with axes (node, species)."""
    cells = np.flatnonzero(thin[grid.layers])
    layer = grid.layers[cells]
    values = profile.values.reshape(grid.nodes, -1)
    rates = profile.rates.reshape(grid.nodes, -1)
    mean = (values[cells] + values[cells + 1]) / 2
    rate = (rates[cells] + rates[cells + 1]) / 2
    produced = model.production[layer]
    if profile.age is not None:
        produced = produced * profile.age
        rate = rate - model.initial[layer]
    reacted = np.einsum("cij,cj->ci", model.matrix[layer], mean)
    source = (reacted + produced - model.retardation[layer] * rate) * grid.widths[cells, None]
    advected = model.velocity[layer, None] * (values[cells + 1] - values[cells])
    gains = np.zeros(values.shape)
    gains[cells + 1] = model.water_content[layer, None] * (source - advected)
    if profile.uptake is not None:
        gains[cells + 1] -= profile.uptake[cells] * grid.widths[cells, None]
    return gains.cumsum(axis=0)

"""Whether a column's layers leave stripes in the water, which pass a point as a wave.

Unlike contents do. So do like contents that are made or decay at unlike rates. So does any front
whose daughter travels at another speed, since what each layer makes then arrives at its own time.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cases.model.coefficients import Coefficients, StoreCoefficients, with_nested
from cases.model.fields import Array

FEWEST_JUMPS = 8  # fewer make no periodic pattern, which is what hides a band from the sum


def has_striped_contents(column: Coefficients) -> bool:
    """Whether the contents, or their rates of change, differ at many interfaces."""
    if not _may_have_stripes(column):
        return False
    layers = [_contents_and_rates(column, layer) for layer in range(column.thickness.size)]
    jumps = sum(one != other and (one.filled or other.filled) for one, other in pairwise(layers))
    return jumps >= FEWEST_JUMPS


def has_striped_daughters(column: Coefficients) -> bool:
    """Whether a daughter travels at another speed than its parent, through many unlike layers."""
    if not _may_have_stripes(column):
        return False
    layers, (product, parent) = range(column.thickness.size), column.links().nonzero()
    holds = (retarding_coefficients(column, layer) for layer in layers)
    if all((hold[product] == hold[parent]).all() for hold in holds):
        return False
    materials = [_material(column, layer) for layer in layers]
    return sum(one != other for one, other in pairwise(materials)) >= FEWEST_JUMPS


def retarding_coefficients(column: Coefficients, layer: int) -> Array:
    """R and the stores' coefficients in a layer, a row to a species. Like rows travel together."""
    in_stores = (each for store in with_nested(column.stores_in(layer)) for each in _uptake(store))
    return np.transpose([column.retardation[layer], *in_stores])


def _may_have_stripes(column: Coefficients) -> bool:
    return column.thickness.size > FEWEST_JUMPS and bool(column.velocity.any())


def _uptake(store: StoreCoefficients) -> list[Array]:
    by_species = store.capacity, store.retardation, store.exchange, store.diffusion
    return [each for each in by_species if each is not None]


def _in_stores(column: Coefficients, layer: int) -> list[Array]:
    stores = with_nested(column.stores_in(layer))
    return [np.hstack([*_uptake(each), each.matrix.ravel(), each.size or 0.0]) for each in stores]


def _material(column: Coefficients, layer: int) -> list[float]:
    own = column.velocity, column.dispersion, column.retardation, column.matrix
    return np.hstack([*(each[layer].ravel() for each in own), *_in_stores(column, layer)]).tolist()


class _Contents(NamedTuple):
    """Whether a layer holds anything, and the `numbers` that set how that changes without flow."""

    filled: bool
    numbers: list[float]


def _contents_and_rates(column: Coefficients, layer: int) -> _Contents:
    retardation, stores = column.retardation[layer], with_nested(column.stores_in(layer))
    contents = [column.initial[layer], column.production[layer] / retardation]
    contents += [store.initial for store in stores]
    rates = [(column.matrix[layer] / retardation[:, None]).ravel()]
    if stores:
        rates += [*_in_stores(column, layer), column.water_content[layer], retardation]
    return _Contents(bool(np.any(contents)), np.hstack(contents + rates).tolist())

"""Rough sizes of what stores take up from a disturbance exp(s t). They only shape the grids."""

import numpy as np

from cases.model.coefficients import Coefficients, StoreCoefficients
from cases.model.fields import Array

from .blocks import POWERS

_TINY = 1e-300  # keeps a divisor from being zero


def uptake_rates(model: Coefficients, s: complex, reacting: bool = True) -> Array:
    """By layer and species, what the stores add to  s R - M."""
    rates = np.zeros(model.retardation.shape, dtype=type(s * 1.0))
    for layer, stores in enumerate(model.stores):
        for store in stores:
            rates[layer] += _uptake(store, s, reacting) / model.water_content[layer]
    return rates


def depth_reached(store: StoreCoefficients, s: float) -> float:
    """The least depth in a block over which a disturbance falls by e."""
    assert store.diffusion is not None
    steepness = _well_mixed(store, s, reacting=True) / (store.capacity * store.diffusion)
    return float(1 / np.sqrt(steepness.max() + _TINY))


def _well_mixed(store: StoreCoefficients, s: complex, reacting: bool) -> Array:
    rate = s * store.retardation + reacting * np.abs(store.matrix).sum(axis=0)
    return store.capacity * rate + sum(_uptake(inner, s, reacting) for inner in store.stores)


def _uptake(store: StoreCoefficients, s: complex, reacting: bool) -> Array:
    """The capacity, the diffusion below the surface and the exchange limit it in series."""
    uptake = _well_mixed(store, s, reacting)
    if store.diffusion is not None and store.size is not None:
        surface = (POWERS[store.type] + 1) / store.size
        uptake = _in_series(uptake, surface * np.sqrt(store.capacity * store.diffusion * uptake))
    if store.exchange is not None:
        per_rate = store.capacity if store.type == "sorption" else 1.0
        uptake = _in_series(uptake, store.exchange * per_rate)
    return uptake


def _in_series(one: Array, other: Array) -> Array:
    return one * (other / (one + other + _TINY))

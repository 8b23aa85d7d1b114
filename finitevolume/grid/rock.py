"""Unbounded rock, cut to a slab so deep that its closed far face cannot be felt."""

from dataclasses import replace

import numpy as np

from cases.model.coefficients import Coefficients, StoreCoefficients
from cases.model.fields import Array

_ATTENUATION = 36.0  # the cut changes the values at the wall by exp(-36)
_ZERO = 1e-13  # of the largest eigenvalue: what rounding makes of one that is zero


def with_rock_cut(model: Coefficients, until: float) -> Coefficients:
    """Each "matrix" gets a `size`, and its `capacity` becomes the water within that depth."""
    stores = tuple(
        tuple(_cut(store, water, until) if store.type == "matrix" else store for store in own)
        for own, water in zip(model.stores, model.water_content, strict=False)
    )
    return replace(model, stores=stores)


def deepened(model: Coefficients, factor: float) -> Coefficients:
    """With the rock cut this many times deeper."""

    def deeper(store: StoreCoefficients) -> StoreCoefficients:
        if store.type != "matrix" or store.size is None:
            return store
        return replace(store, size=factor * store.size, capacity=factor * store.capacity)

    return replace(model, stores=tuple(tuple(map(deeper, own)) for own in model.stores))


def fills_for_ever(model: Coefficients) -> bool:
    """Whether something does not decay in some rock, and so goes ever deeper into it."""
    rocks = [store for store in model.all_stores() if store.type == "matrix"]
    return any(_decay_lengths(rock).size < rock.capacity.size for rock in rocks)


def growth_rate(store: StoreCoefficients) -> float:
    """That of the store by itself, or 0 if nothing grows in it."""
    return max(float(np.linalg.eigvals(store.matrix / store.retardation).real.max()), 0.0)


def _cut(rock: StoreCoefficients, water_content: float, until: float) -> StoreCoefficients:
    assert rock.diffusion is not None
    if np.isfinite(until):
        # An effect must go to the cut and back.
        spread = (rock.diffusion / rock.retardation).max() * until
        depth = np.sqrt(spread * (_ATTENUATION + growth_rate(rock) * until))
    elif (lengths := _decay_lengths(rock)).size:
        depth = _ATTENUATION * lengths.max()
    else:  # at rest the rock takes nothing, so any depth will do
        depth = water_content / rock.capacity.max()
    return replace(rock, size=float(depth), capacity=rock.capacity * depth)


def _decay_lengths(rock: StoreCoefficients) -> Array:
    """Those of the solutions of  D c'' + M c = 0  that are not straight lines."""
    assert rock.diffusion is not None
    sizes = np.abs(np.linalg.eigvals(rock.matrix / rock.diffusion))
    return sizes[sizes > _ZERO * sizes.max()] ** -0.5

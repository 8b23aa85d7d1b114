"""The coefficients of a store, from its keys and its host's.

A store's reactions default to its host's. With `decay_phase = "total"`, column j of M is multiplied
by the store's own R[j], and sorbed mass reacts; otherwise that reacts only by reactions of its own.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, located
from . import fields
from .coefficients import StoreCoefficients, with_nested
from .fields import Array
from .reactions import reaction_matrix
from .stores import Store


class Host(NamedTuple):
    """What a store inherits. `matrix` is M as it was given, before any factor of R."""

    species: Sequence[str]
    decay_phase: str
    matrix: Array
    initial: Array


def store_arrays(stores: Sequence[Store], host: Host) -> tuple[StoreCoefficients, ...]:
    found = []
    for number, store in enumerate(stores, 1):
        with located(f"store {number}"):
            found.append(_coefficients(store, host))
    names = [store.name for store in with_nested(found) if store.name is not None]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two stores have the name {name!r}")
    return tuple(found)


def equilibrium_retardation(owner: Any, water: str, species: Sequence[str]) -> Array:
    """Of a layer or a store. `water` is the key for the water that its solids stand beside."""
    if owner.bulk_density is None:
        return fields.spread("retardation", owner.retardation, species, 1)
    kd = fields.spread("kd", owner.kd, species, 0)
    retardation = 1 + owner.bulk_density * kd / getattr(owner, water)
    fields.each(f"the retardation, 1 + bulk_density * kd / {water},", retardation, fields.positive)
    return retardation


def _coefficients(store: Store, host: Host) -> StoreCoefficients:
    species = host.species

    def required(key: str) -> Array | None:
        value = getattr(store, key)
        return None if value is None else _read_only(fields.spread(key, value, species, None))

    own_reactions = store.matrix is not None or store.reactions is not None
    if own_reactions:
        host = host._replace(matrix=reaction_matrix(store.matrix, store.reactions, species))
    if store.initial is not None:
        host = host._replace(initial=fields.spread("initial", store.initial, species, 0))

    total = host.decay_phase == "total"
    if store.type == "sorption":
        capacity = store.bulk_density * fields.spread("kd", store.kd, species, 0)
        retardation = np.ones(len(species))
        matrix = host.matrix * (total or own_reactions)
    else:
        water = "porosity" if store.type == "matrix" else "water_content"
        capacity = np.full(len(species), getattr(store, water) * (store.area or 1.0))
        retardation = equilibrium_retardation(store, water, species)
        matrix = host.matrix * (retardation if total else 1.0)
    return StoreCoefficients(
        type=store.type,
        name=store.name,
        capacity=_read_only(capacity),
        retardation=_read_only(retardation),
        matrix=_read_only(matrix),
        initial=_read_only(host.initial),
        exchange=required("rate" if store.type == "sorption" else "exchange"),
        diffusion=required("diffusion"),
        size=store.size,
        stores=store_arrays(store.stores, host),
    )


def _read_only(array: Array) -> Array:
    array = np.array(array, dtype=float)
    array.flags.writeable = False
    return array

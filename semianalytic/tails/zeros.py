"""The values that are exactly 0, which no precision could tell from small ones."""

from dataclasses import replace

import numpy as np

from cases import Table
from cases.model.fields import Array
from cases.model.quantities import layers_for, named_store, store_name
from cases.model.request import Request
from cases.model.signals import Part, final_value

from ..sources.boundary_data import all_sources, held_at_zero, set_by_end
from ..steady import slowest_rate
from ..transform import singularities
from ..transform.column import Column, descendants

_CLEARLY = 1e-6  # of the slowest rate of filling: a decay that rounding cannot have made


def known_zeros(request: Request, column: Column) -> Array:
    """Which values are 0, by moment, point and species of the column. It says nothing of t = 0."""
    moments, points, quantity = request.moments, request.points, request.quantity
    finite = np.isfinite(moments)
    zero = np.zeros((moments.size, points.size, column.size), dtype=bool)
    zero |= (moments[:, None] <= _first_inputs(column))[:, None]
    at_ends = "resident" if quantity == "total" and not column.stores else quantity
    zero[finite] |= held_at_zero(column, at_ends, moments[finite], points)
    zero |= _before_own_signal(column, at_ends, moments, points)
    zero |= _in_no_store(column, quantity, points)
    if not finite.all():
        zero[-1] |= _zero_at_steady_state(column)
    return zero


def _first_inputs(column: Column) -> Array:
    """The time at which each species, or an ancestor, first enters."""
    first = np.where(column.filled_at_first | column.production.any(axis=0), 0.0, np.inf)
    for source in all_sources(column):
        species = source.channel[1]
        first[species] = min(first[species], _beginning(source.part))
    return np.where(descendants(column.links()), first, np.inf).min(axis=1)


def _beginning(part: Part) -> float:
    if not isinstance(part, Table):
        return part.start if part.largest(np.inf) else np.inf
    starts, values, slopes = part.segments
    return float(starts[(values != 0) | (slopes != 0)].min(initial=np.inf))


def _before_own_signal(column: Column, quantity: str, moments: Array, points: Array) -> Array:
    """Where an end sets the quantity, and its signal has not begun or has died away."""
    zero = np.zeros((moments.size, points.size, column.size), dtype=bool)
    for end, where in set_by_end(column, quantity, points):
        signals = column.conditions[end].signals
        first = np.array([min(map(_beginning, signal), default=np.inf) for signal in signals])
        silent = moments[:, None] <= first
        if np.isinf(moments[-1]):
            silent[-1] = [final_value(signal) == 0 for signal in signals]
        zero |= silent[:, None] & where
    return zero


def _in_no_store(column: Column, quantity: str, points: Array) -> Array:
    """Where the store asked for has no room for a species."""
    empty = np.zeros((points.size, column.size), dtype=bool)
    if (name := store_name(quantity)) is not None:
        layers = layers_for(column, quantity, points)
        for layer in np.unique(layers).tolist():
            store = named_store(column, layer, name)
            empty[layers == layer] = store is None or store.capacity * store.retardation == 0
    return empty


def _zero_at_steady_state(column: Column) -> Array:
    """The species that tend to 0: nothing sustains them or an ancestor, and the column empties."""
    sustained = np.array(column.production.any(axis=0))
    for condition in column.conditions:
        if condition.gain:
            sustained |= [final_value(signal) != 0 for signal in condition.signals]
    gone = np.zeros(column.size, dtype=bool)
    for species, ancestors in enumerate(descendants(column.links())):
        gone[species] = not sustained[ancestors].any() and _empties(
            column.part(np.flatnonzero(ancestors))
        )
    return gone


def _empties(column: Column) -> bool:
    """Whether all of a passing input leaves or decays. Stores only delay that."""
    stores = column.all_stores()
    if any(store.type == "matrix" and store.initial.any() for store in stores):
        return False
    if (
        column.outlet is None
        and column.velocity[-1] >= 0
        and not singularities.filled_far_away(column)
    ):
        return True
    bare = replace(column, stores=())
    resolution = _CLEARLY * slowest_rate(column)
    return singularities.slowest_decay(bare, -4 * resolution, 1 / resolution) < -resolution

"""What stores and reservoirs change in the approach to the steady state."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from flint import arb

from cases.model.coefficients import Coefficients, StoreCoefficients, with_nested
from cases.model.fields import Array

from ..steady import slowest_rate
from ..transform.column import Column

_FLOW_ROUNDING = 1e-15  # by which theta v may differ between layers that were given one Darcy flux


def slower_decades(column: Column) -> int:
    """By how many powers of ten they can put a mode below the `slowest_rate`.

    At worst, all the capacity drains through the least conductance. Both are per area.
    """
    if not (column.stores or column.reservoirs):
        return 0
    thickness = column.thickness[:, None]
    water = column.water_content[:, None] * thickness
    capacity = (water * column.retardation).sum()
    decay = np.abs(column.matrix) * water[:, None]
    conductances = [column.conductance / thickness, np.abs(column.darcy_flux), decay]
    for layer, stores in enumerate(column.stores):
        for store in with_nested(stores):
            capacity += (store.capacity * store.retardation).sum() * thickness[layer, 0]
            conductances += [each * thickness[layer, 0] for each in _conductances(store)]
    for reservoir in column.reservoirs:
        capacity += reservoir.height
        conductances += [reservoir.flushing, np.abs(reservoir.matrix) * reservoir.height]
    least = min(each[each > 0].min(initial=np.inf) for each in conductances)
    return max(0, math.ceil(np.log10([slowest_rate(column), capacity]).sum() - np.log10(least)))


def _conductances(store: StoreCoefficients) -> Iterator[Array]:
    """Of each way by which mass leaves a store, per volume of the layer."""
    sorption = store.type == "sorption"
    # Sorbed mass also comes from a parent, where its own capacity is 0.
    capacity = np.where(store.capacity > 0, store.capacity, 1.0)
    yield np.abs(store.matrix) * capacity
    if store.exchange is not None:
        yield store.exchange * (capacity if sorption else 1.0)
    if store.diffusion is not None and store.size is not None:
        yield capacity * store.diffusion / store.size**2


def velocities(model: Coefficients) -> list[Any]:
    """Between closed reservoirs theta v is made exactly one flux, as any leak would empty them."""
    if not _is_closed(model):
        return [arb(each) for each in model.velocity.tolist()]
    darcy_flux = arb(model.water_content[0]) * model.velocity[0]
    return [(darcy_flux / theta).mid() for theta in model.water_content.tolist()]


def _is_closed(model: Coefficients) -> bool:
    """Whether two reservoirs keep all the mass of some species, but for the rounding of theta v."""
    if len(model.reservoirs) < 2:
        return False
    inlet, outlet = model.reservoirs
    flux = model.water_content * model.velocity
    one_flow = np.ptp(flux) <= _FLOW_ROUNDING * np.abs(flux).max()
    return bool(one_flow and (inlet.flushing + outlet.flushing == 0).any())

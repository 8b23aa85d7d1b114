"""The doubling kernel, for s at which a solution can grow along the flow.

Doubling and the interface system then cancel by as much as the solution grows across a layer. So
each layer is cut into equal slices, across which it grows little.
"""

from dataclasses import replace

import numpy as np

from cases.model.fields import Array

from ..transform.batch import Batch, Transformed
from ..transform.general.doubling import DoubledLayer
from ..transform.interface_system import LayerFluxes, edge_values
from .unbounded import UnboundedLayer

_GROWTH_PER_SLICE = 2.0  # as an exponent: it costs less than a digit
_MOST_SLICES = 512  # a solution that needs more has overflowed within the layer


def sliced(batch: Batch) -> Transformed:
    unbounded = UnboundedLayer(batch) if batch.column.outlet is None else None
    finite = batch.column.thickness.size - (unbounded is not None)
    wanted = {points.layer for points in batch.points}
    fluxes: list[LayerFluxes] = []
    kept = {}
    for index in range(finite):
        layer = _SlicedLayer(batch, index, index in wanted)
        if index in wanted:
            kept[index] = layer, len(fluxes)
        fluxes += [layer.slice.fluxes] * layer.count
    edges = edge_values(batch, fluxes, unbounded.flux if unbounded else None)

    values = batch.empty_values()
    for points in batch.points:
        if unbounded and points.layer == finite:
            values[:, :, points.span] = unbounded.inside(edges[-1], points.depth, batch.flux)
        else:
            layer, first = kept[points.layer]
            values[:, :, points.span] = layer.inside(edges[first:], points.depth, batch.flux)
    return Transformed(values)


class _SlicedLayer:
    def __init__(self, batch: Batch, index: int, keep: bool) -> None:
        column = batch.column
        self.count = _slices_needed(batch, index)
        self.thickness, self.darcy_flux = column.thickness[index], column.darcy_flux[index]
        thin = replace(column, thickness=column.thickness / self.count)
        self.slice = DoubledLayer(replace(batch, column=thin), index, keep)

    def inside(self, edges: list[Array], depth: Array, flux: bool) -> Array:
        """From the values at its slices' edges to axes (node, channel, point, species)."""
        place = depth / self.thickness * self.count
        owners = np.minimum(place.astype(int), self.count - 1)
        parts = []
        for owner in np.unique(owners):
            left, right = edges[owner : owner + 2]
            fractions = place[owners == owner] - owner
            values, slopes = self.slice.inside(left, right, fractions, flux)
            # A zero that the outlet prescribes would get the rounding of its huge neighbours.
            values[..., fractions == 1] = right.swapaxes(1, 2)[..., None]
            parts.append(values if slopes is None else values * self.darcy_flux - slopes)
        return np.concatenate(parts, axis=-1).swapaxes(-1, -2)


def _slices_needed(batch: Batch, index: int) -> int:
    """The growth per length is at most |v| / 2 D, and at most 2 |K| / |v|."""
    column = batch.column
    speed = abs(column.velocity[index])
    if not speed:
        return 1
    norm = np.abs(batch.operator(index)).sum(axis=-1).max()
    growth = np.fmin(speed / (2 * column.dispersion[index].min()), 2 * norm / speed)
    needed = np.ceil(growth * column.thickness[index] / _GROWTH_PER_SLICE)
    return int(np.clip(needed, 1, _MOST_SLICES))

"""Values and slopes of Lagrange's polynomial through the nearest nodes of the same layer."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from ..grid.nodes import Grid

_STENCIL = 8  # extrapolation reaches the eighth order, and the interpolation must not hold it back


class Weights(NamedTuple):
    """Matrices with axes (point, node)."""

    value: sparse.csr_array
    slope: sparse.csr_array


def depths_in(model: Coefficients, layers: Array, points: Array) -> Array:
    """The distance of each point from the first edge of the layer given with it."""
    depths = np.clip(points - model.edges[layers], 0, model.thickness[layers])
    return np.where(points == model.edges[layers + 1], model.thickness[layers], depths)


def weights(
    grid: Grid,
    layers: Array,
    depths: Array,
    without_ends: Array | tuple[bool, bool] = (False, False),
) -> Weights:
    """For these depths in these layers. `without_ends` leaves out the inlet's or outlet's node."""
    rows, columns, values, slopes = [], [], [], []
    for layer in np.unique(layers):
        points = np.flatnonzero(layers == layer)
        nodes = grid.depths[layer]
        low, high = 0, nodes.size
        if nodes.size >= _STENCIL:  # fewer have none to spare
            if without_ends[0] and layer == 0:
                low += 1
            if without_ends[1] and layer == len(grid.depths) - 1:
                high -= 1
        count = min(_STENCIL, high - low)
        centred = np.searchsorted(nodes, depths[points]) - count // 2
        first = np.clip(centred, low, high - count)
        stencil = first[:, None] + np.arange(count)
        value, slope = _lagrange(nodes[stencil], depths[points])
        rows.append(np.repeat(points, count))
        columns.append(stencil.ravel() + grid.first_nodes[layer])
        values.append(value.ravel())
        slopes.append(slope.ravel())
    places = np.concatenate(rows), np.concatenate(columns)
    shape = layers.size, grid.nodes
    return Weights(
        value=sparse.csr_array((np.concatenate(values), places), shape),
        slope=sparse.csr_array((np.concatenate(slopes), places), shape),
    )


def _lagrange(nodes: Array, x: Array) -> tuple[Array, Array]:
    """The weights of each row of nodes in the value and the slope at its x."""
    values, slopes = np.ones(nodes.shape), np.zeros(nodes.shape)
    for other in range(nodes.shape[1]):
        rest = np.arange(nodes.shape[1]) != other
        gap = nodes[:, rest] - nodes[:, [other]]
        factor = (x - nodes[:, other])[:, None] / gap
        slopes[:, rest] = slopes[:, rest] * factor + values[:, rest] / gap
        values[:, rest] *= factor
    return values, slopes

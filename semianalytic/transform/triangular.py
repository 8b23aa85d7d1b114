"""The general route for a network without cycles. K is triangular, and so are X- and X+.

It needs no eigenvectors, so equal rates are an ordinary input.
"""

import numpy as np

from cases.model.fields import Array

from ..algebra import inverse
from .batch import Batch, Transformed
from .interface_system import edge_values
from .layer_solution import LayerSolution
from .matrix_functions import MatrixExponential, matrix_roots

_DECAYING, _GROWING = 0, 1


class _Layer:
    def __init__(self, batch: Batch, index: int) -> None:
        column = batch.column
        self.thickness = column.thickness[index]
        self.conductance = column.conductance[index]
        self.water_content, self.velocity = column.water_content[index], column.velocity[index]

        operator = batch.operator(index)
        roots = matrix_roots(column.dispersion[index], self.velocity, operator)
        lengths = np.array([self.thickness, -self.thickness])[:, None, None, None]
        self.crossing = MatrixExponential(roots * lengths)
        particular = batch.source_in(index)
        if particular.any():
            particular = inverse(operator) @ particular
        arrays = [*roots, *self.crossing.whole, *self.crossing.less_one, particular]
        self.solution = LayerSolution(*arrays)
        self.reflections = self.solution.reflections()

    def inside(self, left: Array, right: Array, depth: Array, flux: bool) -> Array:
        """From the edge values to values with axes (node, channel, point, species)."""

        def spread(w: Array, u: Array) -> Array:
            from_left = self.crossing.apply(_DECAYING, w, depth / self.thickness)
            from_right = self.crossing.apply(_GROWING, u, (self.thickness - depth) / self.thickness)
            return from_left + from_right

        solution = self.solution
        w, u = solution.amplitudes(self.reflections, left, right)
        values = spread(w, u)
        values[:, 0] += solution.particular[:, None, :, 0]
        if not flux:
            return values
        slopes = spread(solution.minus @ w, solution.plus @ u)
        return self.water_content * self.velocity * values - self.conductance * slopes


def triangular(batch: Batch) -> Transformed:
    column = batch.column
    wanted = {points.layer for points in batch.points}
    fluxes, kept = [], {}
    for index in range(column.thickness.size):
        layer = _Layer(batch, index)
        fluxes.append(layer.solution.fluxes(layer.conductance[:, None], layer.reflections))
        if index in wanted:
            kept[index] = layer
    unbounded = None
    if column.outlet is None:
        unbounded = layer.solution.unbounded(layer.conductance[:, None])
    edges = edge_values(batch, fluxes, unbounded)

    values = batch.empty_values()
    for points in batch.points:
        left, right = edges[points.layer : points.layer + 2]
        values[:, :, points.span] = kept[points.layer].inside(left, right, points.depth, batch.flux)
    return Transformed(values)

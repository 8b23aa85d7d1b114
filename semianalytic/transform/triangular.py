"""The general route for a network without cycles. K is triangular, and so are X- and X+.

It needs no eigenvectors, so equal rates are an ordinary input.
"""

import numpy as np

from cases.model.fields import Array

from ..algebra import inverse, ordered_inverse
from .batch import Batch, Transformed
from .crossing import Crossing
from .interface_system import UnboundedFlux
from .layer_solution import LayerSolution
from .layered import through_layers
from .matrix_functions import matrix_roots


class RootedLayer:
    """One layer, from K and its `roots`, for points at these depths."""

    def __init__(
        self, batch: Batch, index: int, depth: Array, operator: Array, roots: Array
    ) -> None:
        column = batch.column
        self.thickness = column.thickness[index]
        self.conductance = column.conductance[index]
        self.water_content, self.velocity = column.water_content[index], column.velocity[index]
        cyclic = not column.acyclic
        self.down, self.up = self._crossings(roots, column.dispersion[index], depth, cyclic)

        invert = ordered_inverse if cyclic else inverse
        particular = batch.source_in(index)
        if particular.any():
            particular = invert(operator) @ particular
        crossed = self.down.whole, self.up.whole, self.down.less_one, self.up.less_one
        self.solution = LayerSolution(roots[0], roots[1], *crossed, particular)
        self.reflections = self.solution.reflections(invert)
        by_node = batch.perturbation[:, None, None]
        self.fluxes = self.solution.fluxes(self.conductance[:, None], self.reflections, by_node)

    def _crossings(
        self, roots: Array, dispersion: Array, depth: Array, cyclic: bool
    ) -> tuple[Crossing, Crossing]:
        """With one D for all species, X- + X+ = v / D, and one exponential serves both ways."""
        minus, plus = roots
        thickness, height = self.thickness, self.thickness - depth
        if (dispersion != dispersion[0]).any():
            down = Crossing(minus, thickness, depth, cyclic)
            return down, Crossing(-plus, thickness, height, cyclic)
        forward = self.velocity >= 0
        with_flow = Crossing(
            minus if forward else -plus, thickness, np.append(depth, height), cyclic
        )
        against = with_flow.damped(abs(self.velocity) / dispersion[0])
        return (with_flow, against) if forward else (against, with_flow)

    def unbounded(self) -> UnboundedFlux:
        return self.solution.unbounded(self.conductance[:, None])

    def at(self, left: Array, right: Array, depth: Array, flux: bool) -> Array:
        def spread(w: Array, u: Array) -> Array:
            return self.down.carry(w, depth) + self.up.carry(u, self.thickness - depth)

        solution = self.solution
        w, u = solution.amplitudes(self.reflections, left, right)
        values = spread(w, u)
        values[:, 0] += solution.particular[:, None, :, 0]
        if not flux:
            return values
        slopes = spread(solution.minus @ w, solution.plus @ u)
        return self.water_content * self.velocity * values - self.conductance * slopes


def triangular(batch: Batch) -> Transformed:
    def solve_layer(index: int, depth: Array) -> RootedLayer:
        column, operator = batch.column, batch.operator(index)
        roots = matrix_roots(column.dispersion[index], column.velocity[index], operator)
        return RootedLayer(batch, index, depth, operator, roots)

    return through_layers(batch, solve_layer)

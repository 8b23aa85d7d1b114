"""Values between nodes, from a polynomial through the nearest nodes of the same layer."""

import numpy as np
from scipy import sparse

from cases.fields import Array

from .domain import Domain
from .grid import Grid

_STENCIL = 8  # extrapolation reaches the eighth order, and the interpolation must not hold it back


class Sampler:
    """Turns nodal values into the quantity asked for, with axes (point, species)."""

    def __init__(self, domain: Domain, grid: Grid, points: Array, quantity: str) -> None:
        model = domain.model
        layers = model.layer_of(points)
        rows, columns, values, slopes = [], [], [], []
        for layer in np.unique(layers):
            inside, depths = np.flatnonzero(layers == layer), grid.depths[layer]
            depth = np.clip(points[inside] - model.edges[layer], 0, depths[-1])
            count = min(_STENCIL, depths.size)
            stencil = np.clip(np.searchsorted(depths, depth) - count // 2, 0, depths.size - count)
            stencil = stencil[:, None] + np.arange(count)
            value, slope = _lagrange(depths[stencil], depth)
            rows.append(np.repeat(inside, count))
            columns.append(stencil.ravel() + grid.first_nodes[layer])
            values.append(value.ravel())
            slopes.append(slope.ravel())
        places, shape = (np.concatenate(rows), np.concatenate(columns)), (points.size, grid.nodes)
        self.value, self.slope = (sparse.csr_array((np.concatenate(part), places), shape) for part in (values, slopes))
        self.quantity, self.nodes = quantity, grid.nodes
        self.velocity, self.dispersion = model.velocity[layers, None], model.dispersion[layers]
        self.water_content = model.water_content[layers, None]

    def __call__(self, nodal: Array) -> Array:
        """For the mass, `nodal` holds the time integrals of the concentrations."""
        nodal = nodal.reshape(self.nodes, -1)
        values = self.value @ nodal
        if self.quantity == "resident":
            return values
        flux = self.velocity * values - self.dispersion * (self.slope @ nodal)
        return flux / self.velocity if self.quantity == "flux" else flux * self.water_content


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

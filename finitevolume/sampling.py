"""Values between nodes, from a polynomial through the nearest nodes of the same layer."""

import numpy as np
from scipy import sparse

from cases.model.fields import Array

from .domain import Domain
from .forcing import curved_values
from .grid import Grid
from .thin_layers import Profile, anchors, flux_gained

_STENCIL = 8  # extrapolation reaches the eighth order, and the interpolation must not hold it back
_NODAL_ROUNDING = 4e-16  # one last digit, times the extrapolation's weights


class Sampler:
    """Turns nodal values into the quantity asked for, with axes (point, species).

    `thin` marks the layers whose slopes are lost in rounding.
    """

    def __init__(
        self,
        domain: Domain,
        grid: Grid,
        points: Array,
        quantity: str,
        thin: Array,
    ) -> None:
        self.model = model = domain.model
        self.grid, self.quantity = grid, quantity
        self.layers = layers = model.layer_of(points)
        self.darcy = (model.water_content * model.velocity)[layers, None]
        depths = np.clip(points - model.edges[layers], 0, model.thickness[layers])
        depths = np.where(points == model.edges[layers + 1], model.thickness[layers], depths)
        self.value, self.slope = _weights(grid, layers, depths)
        if quantity == "flux" and (curved := curved_values(domain)).any():
            # Between time steps a given value is exact, and its neighbours are interpolated.
            # A slope through both would divide the mismatch by the width of a cell.
            self.slope = _weights(grid, layers, depths, without_ends=curved)[1]

        # The points in thin layers take their slopes from the edge of another layer.
        self.thin = thin | (np.diff(grid.first_nodes) == 1)
        useful = quantity != "resident" and not self.thin.all()
        self.inside = np.flatnonzero(self.thin[layers] & useful)
        if self.inside.size:
            self.anchor_layers, before = anchors(self.thin, layers[self.inside])
            self.anchor_nodes = grid.first_nodes[self.anchor_layers + before]
            edges = model.thickness[self.anchor_layers] * before
            self.anchor_slope = _weights(grid, self.anchor_layers, edges)[1]

    def __call__(self, profile: Profile) -> Array:
        nodal = profile.values.reshape(self.grid.nodes, -1)
        values = self.value @ nodal
        if self.quantity == "resident":
            return values
        dispersive = self._dispersive(self.layers, self.slope @ nodal)
        if self.inside.size:
            gained = flux_gained(self.model, self.grid, self.thin, profile)
            on_the_way = (self.value @ gained)[self.inside] - gained[self.anchor_nodes]
            at_anchor = self._dispersive(self.anchor_layers, self.anchor_slope @ nodal)
            dispersive[self.inside] = at_anchor + on_the_way
        flux = self.darcy * values + dispersive
        return flux / self.darcy if self.quantity == "flux" else flux

    def rounding(self, profile: Profile) -> Array | float:
        """What the last digits of the nodal values can do to the quantity, through its slope."""
        if self.quantity == "resident":
            return 0.0
        noise = _NODAL_ROUNDING * np.abs(profile.values).reshape(self.grid.nodes, -1)
        flux = self._dispersive(self.layers, abs(self.slope) @ noise)
        if self.inside.size:
            flux[self.inside] = self._dispersive(self.anchor_layers, abs(self.anchor_slope) @ noise)
        return np.abs(flux / self.darcy if self.quantity == "flux" else flux)

    def _dispersive(self, layers: Array, slopes: Array) -> Array:
        return -self.model.water_content[layers, None] * self.model.dispersion[layers] * slopes


def _weights(
    grid: Grid,
    layers: Array,
    depths: Array,
    without_ends: Array | tuple[bool, bool] = (False, False),
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The matrices that give the values and the slopes at these depths in these layers."""
    rows, columns, values, slopes = [], [], [], []
    for layer in np.unique(layers):
        inside, nodes = np.flatnonzero(layers == layer), grid.depths[layer]
        low, high = 0, nodes.size
        if nodes.size >= _STENCIL:  # fewer have none to spare
            low += bool(without_ends[0] and layer == 0)
            high -= bool(without_ends[1] and layer == len(grid.depths) - 1)
        count = min(_STENCIL, high - low)
        first = np.clip(np.searchsorted(nodes, depths[inside]) - count // 2, low, high - count)
        stencil = first[:, None] + np.arange(count)
        value, slope = _lagrange(nodes[stencil], depths[inside])
        rows.append(np.repeat(inside, count))
        columns.append(stencil.ravel() + grid.first_nodes[layer])
        values.append(value.ravel())
        slopes.append(slope.ravel())
    places, shape = (np.concatenate(rows), np.concatenate(columns)), (layers.size, grid.nodes)
    return (
        sparse.csr_array((np.concatenate(values), places), shape),
        sparse.csr_array((np.concatenate(slopes), places), shape),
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

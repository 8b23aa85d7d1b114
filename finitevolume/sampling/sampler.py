"""The quantity asked for, from nodal values:

resident   c
flux       c - D c' / v
rate       theta (v c - D c')
mass       the same, with the time integral of c in its place
"""

import numpy as np

from cases.model.fields import Array

from ..assembly.forcing import curved_values
from ..grid.domain import Domain
from ..grid.nodes import Grid
from .interpolation import depths_in, weights
from .thin_layers import Profile, flux_gained, nearest_thick

_NODAL_ROUNDING = 4e-16  # one last digit, times the extrapolation's weights


class Sampler:
    """Called with a profile, gives the quantity with axes (point, species).

    `thin` marks the layers whose slopes are lost in rounding.
    """

    def __init__(
        self, domain: Domain, grid: Grid, points: Array, quantity: str, thin: Array
    ) -> None:
        self._model = model = domain.model
        self._grid, self._quantity = grid, quantity
        self._layers = layers = model.layer_of(points)
        self._darcy = (model.water_content * model.velocity)[layers, None]
        depths = depths_in(model, layers, points)
        self._value, self._slope = weights(grid, layers, depths)
        if quantity in ("flux", "rate") and (curved := curved_values(domain)).any():
            # Between time steps a given value is exact, and its neighbours are interpolated.
            # A slope through both would divide the mismatch by the width of a cell.
            self._slope = weights(grid, layers, depths, without_ends=curved).slope

        # The points in thin layers take their slopes from the edge of another layer.
        self._thin = thin | (grid.counts == 1)
        from_edges = quantity != "resident" and not self._thin.all()
        self._in_thin = np.flatnonzero(self._thin[layers] & from_edges)
        if self._in_thin.size:
            self._edge_layers, before = nearest_thick(self._thin, layers[self._in_thin])
            self._edge_nodes = grid.first_nodes[self._edge_layers + before]
            edge_depths = np.where(before, model.thickness[self._edge_layers], 0.0)
            self._edge_slope = weights(grid, self._edge_layers, edge_depths).slope

    @property
    def needs_uptake(self) -> bool:
        """Whether a flux comes from the balance of mass in a layer with stores."""
        thin_layers = np.flatnonzero(self._thin).tolist() if self._in_thin.size else []
        return any(self._model.stores_in(layer) for layer in thin_layers)

    def __call__(self, profile: Profile) -> Array:
        nodal = profile.values.reshape(self._grid.nodes, -1)
        values = self._value @ nodal
        if self._quantity == "resident":
            return values
        dispersive = self._dispersive(self._layers, self._slope @ nodal)
        if self._in_thin.size:
            gained = flux_gained(self._model, self._grid, self._thin, profile)
            since_edge = (self._value @ gained)[self._in_thin] - gained[self._edge_nodes]
            at_edge = self._dispersive(self._edge_layers, self._edge_slope @ nodal)
            dispersive[self._in_thin] = at_edge + since_edge
        return self._as_quantity(self._darcy * values + dispersive)

    def rounding(self, profile: Profile) -> Array | float:
        """What the last digits of the nodal values can do to the quantity, through its slope."""
        if self._quantity == "resident":
            return 0.0
        noise = _NODAL_ROUNDING * np.abs(profile.values).reshape(self._grid.nodes, -1)
        flux = self._dispersive(self._layers, abs(self._slope) @ noise)
        if self._in_thin.size:
            flux[self._in_thin] = self._dispersive(self._edge_layers, abs(self._edge_slope) @ noise)
        return np.abs(self._as_quantity(flux))

    def _dispersive(self, layers: Array, slopes: Array) -> Array:
        return -self._model.water_content[layers, None] * self._model.dispersion[layers] * slopes

    def _as_quantity(self, flux: Array) -> Array:
        return flux / self._darcy if self._quantity == "flux" else flux

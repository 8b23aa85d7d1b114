"""Where two solutions are compared. They can agree at a point by chance, but not all around it."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from cases.model.fields import Array

from ..grid.domain import Domain
from ..grid.nodes import Grid

_REACH = 4  # nodes of the first grid on either side: more than the width of a front
# Agreement all around a point can be chance too, so each takes a share of the largest difference:
_SHARE_OF_SPECIES = 0.5  # of that in its own species
_SHARE_OF_ALL = 0.05  # and of that in any


class Comparison:
    """`points` are those asked for, followed by the nodes of the first grid."""

    def __init__(self, domain: Domain, grid: Grid, asked: Array) -> None:
        layers = zip(domain.model.edges[:-1], grid.depths, strict=True)
        nodes = np.concatenate([edge + depths for edge, depths in layers])
        self.points = np.concatenate([asked, nodes])
        self._count = asked.size
        self._next_node = np.minimum(np.searchsorted(nodes, asked), nodes.size - 1)

    def asked(self, values: Array) -> Array:
        """The values at the points asked for."""
        return values[:, : self._count]

    def difference(self, one: Array, other: Array) -> Array:
        """The largest difference at or near each point asked for."""
        sizes = np.abs(one - other)
        around_nodes = maximum_filter1d(sizes[:, self._count :], 2 * _REACH + 1, axis=1)
        nearby = np.maximum(self.asked(sizes), around_nodes[:, self._next_node])
        least = _SHARE_OF_SPECIES * nearby.max(axis=(0, 1)) + _SHARE_OF_ALL * nearby.max()
        return np.maximum(nearby, least)

"""Extra points at which grids are compared. Two grids can agree at one point by chance, but not all around it."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from cases.model.fields import Array

from .domain import Domain
from .grid import Grid

_REACH = 4  # nodes of the first grid on either side: more than the width of a front


class Watch:
    """`points` are those asked for, followed by the nodes of the first grid."""

    def __init__(self, domain: Domain, grid: Grid, asked: Array) -> None:
        nodes = np.concatenate(
            [edge + depths for edge, depths in zip(domain.model.edges, grid.depths, strict=False)]
        )
        self.points, self.count = np.concatenate([asked, nodes]), asked.size
        self.nearest = np.minimum(np.searchsorted(nodes, asked), nodes.size - 1)

    def asked(self, values: Array) -> Array:
        return values[:, : self.count]

    def change(self, one: Array, other: Array) -> Array:
        """The largest difference at or near each point asked for. Each also takes a share of the largest of all."""
        sizes = np.abs(one - other)
        around = maximum_filter1d(sizes[:, self.count :], 2 * _REACH + 1, axis=1)[:, self.nearest]
        sizes = np.maximum(self.asked(sizes), around)
        return np.maximum(sizes, 0.5 * sizes.max(axis=(0, 1)) + 0.05 * sizes.max())

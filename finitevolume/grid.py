"""Grids. There is a node on every interface, and each layer holds its nodes as distances from its own first edge."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cases.model.coefficients import Coefficients
from cases.model.fields import Array


@dataclass(frozen=True, eq=False)
class Grid:
    depths: list[Array]

    @cached_property
    def widths(self) -> Array:
        return np.concatenate([np.diff(depths) for depths in self.depths])

    @cached_property
    def first_nodes(self) -> Array:
        """The number of each layer's first node, and then of the last node of all."""
        return np.cumsum([0, *(depths.size - 1 for depths in self.depths)])

    @cached_property
    def layers(self) -> Array:
        """The layer of each cell."""
        return np.repeat(np.arange(len(self.depths)), np.diff(self.first_nodes))

    @property
    def nodes(self) -> int:
        return self.widths.size + 1

    def cell_peclet(self, model: Coefficients) -> float:
        return float(
            (
                self.widths * (np.abs(model.velocity) / model.dispersion.min(axis=1))[self.layers]
            ).max()
        )


def share_out(cells: int, weights: Array) -> Array:
    """Whole numbers, each at least 1, that add up to `cells` and follow the weights as closely as they can."""
    thin = np.zeros(weights.size, dtype=bool)
    while True:
        shares = np.where(thin, 1.0, (cells - thin.sum()) * weights / weights[~thin].sum())
        if not (more := shares < 1 - 1e-9).any():
            break
        thin |= more
    counts = np.floor(shares + 1e-9).astype(int)
    counts[np.argsort(counts - shares, kind="stable")[: cells - counts.sum()]] += 1
    return counts


def uniform(thickness: Array, nodes: int) -> Grid:
    """The paper's grid if the interfaces fall on it; otherwise the nearest that is even within each layer."""
    counts = share_out(nodes - 1, thickness)
    return Grid(
        [np.linspace(0, size, count + 1) for size, count in zip(thickness, counts, strict=True)]
    )

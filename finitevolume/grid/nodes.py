"""A grid: the nodes of each layer, with one on every interface."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from ..stores.equations import BlockGrid


@dataclass(frozen=True, eq=False)
class Grid:
    """`depths` has each layer's nodes as distances from its own first edge, both edges included.

    `blocks` says how finely the blocks of the stores are divided.
    """

    depths: list[Array]
    blocks: BlockGrid = field(default_factory=BlockGrid)

    @cached_property
    def widths(self) -> Array:
        return np.concatenate([np.diff(depths) for depths in self.depths])

    @cached_property
    def first_nodes(self) -> Array:
        """The number of each layer's first node, and then of the last node of all."""
        return np.cumsum([0, *(depths.size - 1 for depths in self.depths)])

    @cached_property
    def counts(self) -> Array:
        """The number of cells in each layer."""
        return np.diff(self.first_nodes)

    @cached_property
    def layers(self) -> Array:
        """The layer of each cell."""
        return np.repeat(np.arange(len(self.depths)), self.counts)

    @property
    def nodes(self) -> int:
        return self.widths.size + 1

    def cell_peclet(self, model: Coefficients) -> float:
        """The largest |v| h / D of any cell and species."""
        per_length = np.abs(model.velocity) / model.dispersion.min(axis=1)
        return float((self.widths * per_length[self.layers]).max())

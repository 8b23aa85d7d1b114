"""What a route is given and what it returns: the transformed problem, for a batch of s.

    D C'' - v C' - K C + source = 0,        K = s R - M,        source = R f + gamma / s

A channel is one right-hand side. Channel 0 has the source; the others have boundary data only.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ..algebra import diagonal
from .column import Column, LayerPoints


class Quadrature(NamedTuple):
    """Asks for sums of C under `weights` (row, node, channel), and for C at the `picked` nodes.

    With few rows and many points, that spares a route the values at every other node.
    """

    weights: Array
    picked: Array


@dataclass(frozen=True, eq=False)
class Batch:
    """`source` has axes (layer, node, species), and `inlet` and `outlet` (node, species, channel).

    `perturbation` multiplies the diagonal of K. It is 1, except on nodes that are evaluated a
    second time to measure rounding. With `flux`, the result is theta (v C - D C') in place of C.
    """

    column: Column
    s: Array
    perturbation: Array
    source: Array
    inlet: Array
    outlet: Array
    points: Sequence[LayerPoints] = ()
    flux: bool = False
    quadrature: Quadrature | None = None

    def operator(self, layer: int) -> Array:
        """K, with axes (node, species, species)."""
        column = self.column
        matrix = np.empty((self.s.size, column.size, column.size), dtype=self.s.dtype)
        matrix[:] = -column.matrix[layer]
        entries = diagonal(matrix)
        entries += self.s[:, None] * column.retardation[layer]
        entries *= self.perturbation[:, None]
        return matrix

    def empty_values(self) -> Array:
        """In double precision, with axes (node, channel, point, species)."""
        nodes = self.quadrature.picked.size if self.quadrature else self.s.size
        points = self.points[-1].span.stop if self.points else 0
        shape = (nodes, self.inlet.shape[-1], points, self.column.size)
        return np.empty(shape, dtype=complex if np.iscomplexobj(self.s) else float)


class Transformed(NamedTuple):
    """`sums` answers a Quadrature, with axes (row, point, species).

    `condition` is the factor by which eigenvectors magnify rounding, or 0 if none were used.
    """

    values: Array
    sums: Array | None = None
    condition: float = 0.0

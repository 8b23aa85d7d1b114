"""From the modes of Cases I and II back to the species, at the points of each layer.

    C(y) = Q [ P + exp(X- y) w + exp(X+ (y - h)) u ],        with X- and X+ diagonal

Points are on the last axis until the end, which keeps NumPy's inner loops long.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from .batch import Transformed
from .column import Column, LayerPoints
from .edge_terms import EdgeTerms, edge_terms


class Modes(NamedTuple):
    """For the layers that hold `points`.

    `rates` holds X- and -X+, with axes (layer, edge, node, mode). `amplitudes` holds w and u, with
    a further axis (channel). `levels` holds Q P, with axes (layer, node, species).
    `vectors` holds Q for each node, and `condition` is the worst of them.
    """

    points: Sequence[LayerPoints]
    rates: Array
    amplitudes: Array
    levels: Array
    vectors: Array
    condition: float


def add_up(column: Column, modes: Modes) -> Transformed:
    nodes, size, channels = modes.amplitudes.shape[2:]
    values = np.zeros((nodes, channels, size, modes.points[-1].span.stop), dtype=complex)
    for points, level in zip(modes.points, modes.levels, strict=True):
        values[:, 0, :, points.span] = level[..., None]
    for terms in edge_terms(column, modes.points, modes.rates, modes.amplitudes):
        values[..., terms.span] += terms.joined(_at_nodes(terms, modes.vectors))
    return Transformed(values.swapaxes(2, 3), modes.condition)


def _at_nodes(terms: EdgeTerms, vectors: Array) -> Array:
    """With axes (node, edge, channel, species, point)."""
    amplitudes = terms.amplitudes.transpose(1, 0, 3, 2)
    by_species = amplitudes[..., None, :] * vectors[:, None, None]
    table = terms.table.transpose(1, 2, 0)
    product = by_species.reshape(len(table), -1, table.shape[1]) @ table
    return product.reshape(*by_species.shape[:-1], -1)

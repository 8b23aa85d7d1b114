"""From the modes of Cases I and II back to the species, at the points of each layer.

    C(y) = Q [ P + exp(X- y) w + exp(X+ (y - h)) u ],        with X- and X+ diagonal

Points are on the last axis until the end, which keeps NumPy's inner loops long.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ..algebra import multiply
from .batch import Quadrature, Transformed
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

    def at_nodes(self, nodes: slice | Array) -> "Modes":
        by_edge = self.rates[:, :, nodes], self.amplitudes[:, :, nodes]
        levels, vectors = self.levels[:, nodes], self.vectors[nodes]
        return Modes(self.points, *by_edge, levels, vectors, self.condition)


def add_up(column: Column, modes: Modes, quadrature: Quadrature | None) -> Transformed:
    picked, sums = slice(None), None
    if quadrature:
        order = _picked_last(len(modes.vectors), quadrature.picked)
        modes, weights = modes.at_nodes(order), quadrature.weights[:, order]
        picked = slice(order.size - quadrature.picked.size, None)
        sums = _in_each_layer(weights[..., 0] @ modes.levels, modes.points)
        weighted = np.nonzero(weights.any(axis=(0, 2)))[0].max(initial=0) + 1
        weights, shapes = weights[:, :weighted], modes.vectors[:weighted].swapaxes(0, 1).copy()

    levels = _in_each_layer(modes.levels[:, picked], modes.points)
    values = np.zeros((len(levels), modes.amplitudes.shape[-1], *levels.shape[1:]), levels.dtype)
    values[:, 0] = levels
    for terms in edge_terms(column, modes.points, modes.rates, modes.amplitudes):
        values[..., terms.span] += terms.joined(_at_nodes(terms, modes.vectors, picked))
        if sums is not None:
            sums[..., terms.span] += terms.joined(_summed(terms, shapes, weights))
    by_point = None if sums is None else sums.swapaxes(1, 2)
    return Transformed(values.swapaxes(2, 3), by_point, modes.condition)


def _picked_last(nodes: int, picked: Array) -> Array:
    """An order of the nodes in which the picked ones are a slice."""
    others = np.ones(nodes, dtype=bool)
    others[picked] = False
    return np.concatenate([others.nonzero()[0], picked])


def _in_each_layer(levels: Array, points: Sequence[LayerPoints]) -> Array:
    """From axes (layer, row, species) to (row, species, point)."""
    return levels.transpose(1, 2, 0).repeat([layer.depth.size for layer in points], axis=2)


def _at_nodes(terms: EdgeTerms, vectors: Array, picked: slice) -> Array:
    """With axes (node, edge, channel, species, point)."""
    amplitudes = terms.amplitudes[:, picked].transpose(1, 0, 3, 2)
    by_species = amplitudes[..., None, :] * vectors[picked, None, None]
    table = terms.table[:, picked].transpose(1, 2, 0)
    product = by_species.reshape(len(table), -1, table.shape[1]) @ table
    return product.reshape(*by_species.shape[:-1], -1)


def _summed(terms: EdgeTerms, shapes: Array, weights: Array) -> Array:
    """With axes (row, edge, species, point), by one product over nodes and modes together."""
    nodes = slice(weights.shape[1])
    by_mode = multiply(terms.amplitudes[:, nodes], weights[:, None, :, :, None])
    weighted = by_mode[:, :, None, ..., 0] * shapes
    table = terms.table[:, nodes].reshape(len(terms.table), -1)
    product = weighted.reshape(-1, table.shape[1]) @ table.T
    return product.reshape(*weighted.shape[:3], -1)

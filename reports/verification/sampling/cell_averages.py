"""The reference's mean over each cell:  (1 / (b - a)) x the integral of c(x, t) from a to b.

Cells are cut at the interfaces, where c has a kink. Each piece is then halved until the
Clenshaw-Curtis rules of nine and of five points agree on it. The total mass and the concentration
in a store jump at an interface, so for them each piece is kept within its own layer.
"""

from typing import NamedTuple

import numpy as np

from cases.model.fields import Array
from cases.model.quantities import store_name

from ...quadrature import EVERY_NODE, NODES, mean_weights
from .point_values import Expected, Sampler, point_values

_FINE = mean_weights()
_COARSE = mean_weights(EVERY_NODE[::2])[::2]
_MIDDLE = NODES.size // 2
_DEFAULT_PRECISION = 1e-8  # of the peak, for the coarse rule; the fine one is then far better
# What is still rough at either limit shows in the estimate.
_MOST_ROUNDS = 40  # a piece is then about 1e-12 of its cell
_MOST_PIECES = 50_000  # beyond the cells themselves
_EDGE_ROUNDING = 1e-13  # of its depth: how far the edge of a cell may miss an interface


class _Pieces(NamedTuple):
    """Intervals, each with the index of the cell that it is part of."""

    cell: Array
    left: Array
    right: Array

    def cut_at(self, edge: float) -> "_Pieces":
        cut = (self.left < edge) & (edge < self.right)
        cell = np.append(self.cell, self.cell[cut])
        left = np.append(self.left, np.full(cut.sum(), edge))
        right = np.append(np.where(cut, edge, self.right), self.right[cut])
        return _Pieces(cell, left, right)

    def clear_of(self, interfaces: Array) -> "_Pieces":
        """A piece starts just after an interface, which itself belongs to the layer before."""
        starts_on_one = np.isin(self.left, interfaces)
        left = np.where(starts_on_one, np.nextafter(self.left, self.right), self.left)
        return _Pieces(self.cell, left, self.right)

    def halves_of(self, chosen: Array) -> "_Pieces":
        cell, left, right = self.cell[chosen], self.left[chosen], self.right[chosen]
        middle = (left + right) / 2
        return _Pieces(np.tile(cell, 2), np.append(left, middle), np.append(middle, right))

    def nodes(self) -> Array:
        """With axes (piece, node). Rounding takes none beyond the end of its piece."""
        left, right = self.left[:, None], self.right[:, None]
        return np.minimum(left + (right - left) * NODES, right)

    def shares(self, cell_widths: Array) -> Array:
        """The fraction of its cell that each piece is. A cell of no width is one whole piece."""
        whole = cell_widths[self.cell]
        return np.divide(self.right - self.left, whole, out=np.ones(whole.size), where=whole > 0)


def cell_averages(
    sampler: Sampler, t: Array, left: Array, right: Array, precision: float | None
) -> Expected:
    """With axes (cell, species). `precision` is a fraction of each species' own peak."""
    interfaces = sampler.model.edges[1:-1]
    jumps = sampler.quantity == "total" or store_name(sampler.quantity) is not None
    if jumps:
        left, right = _moved_onto(interfaces, left), _moved_onto(interfaces, right)
    widths = right - left
    pieces = _Pieces(np.arange(t.size), left, right)
    for interface in interfaces:
        pieces = pieces.cut_at(interface)
    if jumps:
        pieces = pieces.clear_of(interfaces)

    values, error = np.zeros((2, t.size, len(sampler.model.species)))
    peak = source_peak = 0.0
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        times = t[pieces.cell]
        at_nodes = point_values(sampler, np.repeat(times, NODES.size), pieces.nodes().ravel())
        peak = max(peak, at_nodes.peak)
        source_peak = max(source_peak, at_nodes.source_peak)
        mean, rule_error, node_error = _means(at_nodes, times)
        share = pieces.shares(widths)[:, None]

        if precision is None:
            allowed = _DEFAULT_PRECISION * peak
        else:
            so_far = values.copy()
            np.add.at(so_far, pieces.cell, share * mean)
            allowed = precision * np.abs(so_far).max(axis=0)
        # The errors at the nodes alone can part the two rules by twice their size.
        rough = ((rule_error - 2 * node_error) * share > allowed).any(axis=1)
        if not rounds_left or rough.sum() > t.size + _MOST_PIECES:
            rough[:] = False

        done = ~rough
        np.add.at(values, pieces.cell[done], (share * mean)[done])
        np.add.at(error, pieces.cell[done], (share * (node_error + rule_error))[done])
        if done.all():
            break
        pieces = pieces.halves_of(rough)
    return Expected(values, error, peak, source_peak)


def _moved_onto(interfaces: Array, edges: Array) -> Array:
    """Rounding must not carry a cell into the next layer, which may lack the store asked for."""
    for interface in interfaces:
        edges = np.where(np.abs(edges - interface) <= _EDGE_ROUNDING * interface, interface, edges)
    return edges


def _means(at_nodes: Expected, times: Array) -> tuple[Array, Array, Array]:
    """For each piece: the mean, the gap between the two rules, and the largest error at a node."""
    shape = (times.size, NODES.size, -1)
    values = at_nodes.values.reshape(shape)
    mean = _FINE @ values
    rule_error = np.abs(mean - _COARSE @ values[:, ::2])
    # The initial state is constant in a layer, and jumps at its edges.
    initial = times == 0
    mean[initial] = values[initial, _MIDDLE]
    rule_error[initial] = 0
    return mean, rule_error, at_nodes.error.reshape(shape).max(axis=1)

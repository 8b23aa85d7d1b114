"""exp(X- y) w and exp(X+ (y - h)) u for the modes, as tables of exponentials at a layer's points.

X- + X+ = v / D. So on an even grid, one table serves both edges: for the edge that faces the flow,
it is read backwards and damped. It also serves every other layer of the same material.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ..exponentials import GRID_ROUNDING, LEAST_EXPONENT, exponential, exponential_table
from .column import Column, LayerPoints


class EdgeTerms(NamedTuple):
    """`amplitudes` (edge, node, mode, channel) times a `table` (point, node, mode).

    With two edges, the table runs along the flow, and the second edge has a `damping` by point.
    """

    span: slice
    amplitudes: Array
    table: Array
    damping: Array | None = None
    forward: bool = True

    def joined(self, by_edge: Array) -> Array:
        """The sum over the second axis, of products with the table that have points last."""
        if self.damping is None:
            return by_edge[:, 0]
        both = (by_edge[:, 1] * self.damping)[..., ::-1] + by_edge[:, 0]
        return both if self.forward else both[..., ::-1]


def edge_terms(
    column: Column, points: Sequence[LayerPoints], rates: Array, amplitudes: Array
) -> Iterator[EdgeTerms]:
    """The arrays are those of `Modes`."""
    even = []
    for number, layer in enumerate(points):
        if layer.step is None:
            yield from _point_by_point(column, layer, rates[number], amplitudes[number])
        else:
            even.append(number)
    if even:
        layers = [points[number] for number in even]
        yield from _on_even_grids(column, layers, rates[even], amplitudes[even])


def _point_by_point(
    column: Column, points: LayerPoints, rates: Array, amplitudes: Array
) -> Iterator[EdgeTerms]:
    """Each term ends where it has died at every node. Against a fast flow, that is at once."""
    for edge, distance in enumerate([points.depth, column.thickness[points.layer] - points.depth]):
        alive = (~(distance * rates[edge].real.max() < LEAST_EXPONENT)).nonzero()[0]
        if alive.size:
            first, last = alive[0], alive[-1] + 1
            span = slice(points.span.start + first, points.span.start + last)
            table = exponential(distance[first:last, None, None] * rates[edge])
            yield EdgeTerms(span, amplitudes[edge, None], table)


def _on_even_grids(
    column: Column, points: Sequence[LayerPoints], rates: Array, amplitudes: Array
) -> Iterator[EdgeTerms]:
    """Each amplitude moves from its edge to the nearest point, where its table begins."""
    nearest = [(each.depth[0], column.thickness[each.layer] - each.depth[-1]) for each in points]
    moved = amplitudes * exponential(rates * np.array(nearest)[..., None, None])[..., None]
    even = [_EvenLayer.of(column, *each) for each in zip(points, rates, moved, strict=True)]
    yield from _with_shared_tables(even)


class _EvenLayer(NamedTuple):
    """`rate` is that of the edge that the flow enters by, which comes first in `amplitudes`.

    The `step` may be off by its `slack`, which moves no point by more than its rounding.
    """

    points: LayerPoints
    step: float
    slack: float
    drift: float
    rate: Array
    amplitudes: Array

    @classmethod
    def of(
        cls, column: Column, points: LayerPoints, rates: Array, amplitudes: Array
    ) -> "_EvenLayer":
        assert points.step is not None
        index = points.layer
        drift = column.velocity[index] / column.dispersion[index, 0]
        slack = GRID_ROUNDING / 2 * points.furthest / points.depth.size
        if drift < 0:
            rates, amplitudes = rates[::-1], amplitudes[::-1]
        return cls(points, points.step, slack, drift, rates[0], amplitudes)

    def material(self) -> tuple[bytes, int]:
        """Sorts alike layers together, with the one that needs the longest table first."""
        return self.rate[0].tobytes(), -self.points.depth.size

    def can_use_table_of(self, other: "_EvenLayer") -> bool:
        long_enough = other.points.depth.size >= self.points.depth.size
        same_step = abs(other.step - self.step) <= self.slack
        return long_enough and same_step and bool((other.rate == self.rate).all())


def _with_shared_tables(layers: list[_EvenLayer]) -> Iterator[EdgeTerms]:
    maker = None
    for layer in sorted(layers, key=_EvenLayer.material):
        count = layer.points.depth.size
        if maker is None or not layer.can_use_table_of(maker):
            maker, table = layer, exponential_table(1.0, layer.step * layer.rate, count)
        damping = np.exp(-abs(layer.drift) * layer.step * np.arange(count)).astype(table.dtype)
        yield EdgeTerms(
            layer.points.span, layer.amplitudes, table[:count], damping, layer.drift >= 0
        )

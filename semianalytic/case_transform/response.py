"""The column's answer to its contents, and to a unit impulse in each channel, at any s."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from cases.model.fields import Array
from cases.model.request import Request

from ..transform import routes, singularities
from ..transform.batch import Batch, Transformed
from ..transform.column import Column
from ..transform.evaluation import BoundaryData, Channel, Transform
from ..transform.stores.response import Nodes, stored
from .slices import sliced

# A batch is cut as finely as its largest s needs, and an unbounded layer as far as its least
# reaches. So nodes are grouped by size, this many powers of ten together.
_DECADES = 4
_NEAR_AXIS = 1e-3  # radians from the negative axis, where the pivots of a sweep can vanish
_NOISY = 1e-12  # of a node's values: with more rounding, a circle around it is tried
_CIRCLE = np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)  # none of these is real
_RADII = (1e-3, 1e-5, 1e-7)  # of |s|: the wider, the less rounding, but a pole may be near
_ANALYTIC = 1e-10  # of the values on the circle: the most that their negative powers may be
_SLICED = replace(routes.DOUBLING, evaluate=sliced, matrices=600)  # one or more for each slice


class Evaluated(NamedTuple):
    """At these numbers of `nodes`, with axes (node, channel, point x species).

    Channel 0 is that of the contents. `noise` is the rounding, measured on the left only.
    """

    nodes: Array
    values: Array
    noise: Array | None


@dataclass(frozen=True, eq=False)
class ColumnResponse:
    request: Request
    route: str

    @cached_property
    def column(self) -> Column:
        return Column.of(self.request.model, self.request.points[-1], np.inf)

    @cached_property
    def local_growth(self) -> float:
        """To the right of this, no solution grows along the flow."""
        return singularities.local_growth(self.column)

    def batches(self, s: Array, channels: Sequence[Channel]) -> Iterator[Evaluated]:
        size = np.abs(s)
        decades = np.log10(np.where(size > 0, size, 1.0)) // _DECADES * _DECADES
        on_left = s.real <= self.local_growth
        for decade, left in sorted(set(zip(decades.tolist(), on_left.tolist(), strict=True))):
            transform = self._transform(np.float64(10) ** -decade, left, channels)
            group = np.flatnonzero((decades == decade) & (on_left == left))
            for first in range(0, group.size, transform.batch_size):
                nodes = group[first : first + transform.batch_size]
                if left and self.route not in routes.PAPER:
                    yield Evaluated(nodes, *_with_noise(transform, s[nodes]))
                else:
                    yield Evaluated(nodes, transform(s[nodes]), None)

    def _transform(self, time: float, left: bool, channels: Sequence[Channel]) -> Transform:
        """Doubling needs no eigenvectors and no K^-1, so it serves at any rates and any |s|."""
        request, column = self.request, self.column
        if column.outlet is None:
            column = Column.of(request.model, request.points[-1], time)
        kernel = routes.PAPER.get(self.route, _SLICED if left else routes.DOUBLING)
        kernel = replace(kernel, evaluate=partial(_also_at_zero, kernel))
        data = BoundaryData(lambda s: np.zeros((2, s.size, column.size)), channels)
        return Transform(column, kernel, request.points, request.quantity, data)


def _also_at_zero(kernel: routes.Kernel, batch: Batch) -> Transformed:
    """Without production, the source has no term in 1 / s."""
    column = batch.column
    if not batch.s.all() and not column.production.any():
        held = column.retardation * column.initial
        batch = replace(batch, source=held[:, None] * batch.nodes.initial[:, None])
    return kernel.evaluate(batch)


def _where_defined(transform: Transform, s: Array, perturbed: bool = False) -> Array:
    """A store gives NaN on its cut, and that would upset the scaling of a whole batch."""
    column, defined = transform.column, np.ones(s.size, dtype=bool)
    for stores in filter(None, column.stores):
        uptake = stored(stores, Nodes(s, np.ones(s.size), np.ones(s.size))).uptake
        defined &= np.isfinite(uptake.matrix).all(axis=(1, 2))
    shape = (s.size, transform.channels, transform.points.size * column.size)
    values = np.full(shape, np.nan, dtype=complex)
    if defined.any():
        values[defined] = transform(s[defined], np.full(defined.sum(), perturbed))
    return values


def _with_noise(transform: Transform, s: Array) -> tuple[Array, Array]:
    """A part of the column can resonate where the whole does not. Its pivot is then 0.

    An analytic function is its mean on a circle. A pole or a cut inside would show as negative
    powers of the distance from the centre.
    """
    values = _where_defined(transform, s)
    noise = np.abs(_where_defined(transform, s, perturbed=True) - values)
    noisy = ~(noise.max(axis=2) <= _NOISY * np.abs(values).max(axis=2))
    near_axis = np.abs(s.imag) < -_NEAR_AXIS * s.real
    powers = _CIRCLE ** np.arange(1, 3)[:, None] / _CIRCLE.size
    for radius in _RADII:
        for node in np.flatnonzero(near_axis & noisy.any(axis=1)):
            around = _where_defined(transform, s[node] * (1 + radius * _CIRCLE))
            singular = np.abs(np.tensordot(powers, around, 1)).max(axis=0)
            analytic = singular.max(axis=1) <= _ANALYTIC * np.abs(around).max(axis=(0, 2))
            mended = analytic & noisy[node]
            values[node, mended], noise[node, mended] = (
                around.mean(axis=0)[mended],
                singular[mended],
            )
            noisy[node, mended] = False
    return values, noise

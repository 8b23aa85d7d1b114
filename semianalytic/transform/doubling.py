"""The general route for any network: solve a thin slice by its Taylor series, then double it up to the whole layer.

Joining two slices is one step of the sweep in `ladder`, and is as free of subtraction. Nothing here needs roots,
eigenvectors or K^-1, so cycles, dispersion by species, defective matrices, net growth and s near 0 are all ordinary.
It runs in whatever precision `s` has.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cases.model.fields import Array

from ..algebra import inverse, multiply
from .column import Column, Load, Placed
from .interface_system import Slab, Tail, edge_values

Inverter = Callable[[Array], Array]


class Doubled:
    """One layer at a batch of s. With `keep`, it remembers how to find the middle of each slice from its edges."""

    def __init__(
        self, column: Column, load: Load, index: int, keep: bool, invert: Inverter = inverse
    ) -> None:
        real = load.s.real.dtype.type
        dispersion = column.dispersion[index].astype(real)[:, None]
        operator = load.operator(column, index) / dispersion
        drift = column.velocity[index] / dispersion
        reach = column.thickness[index] * (
            np.abs(drift).max() + np.sqrt(np.abs(operator).sum(axis=-1).max())
        )
        self.halvings = max(0, math.frexp(reach)[1]) if reach < np.inf else 0
        self.terms = 20 if real is np.float64 else 23  # 1 / terms! is below the rounding unit
        self.invert = invert

        # In units of the slice's width the equation is  c'' = drift c' + operator c - source.
        width = real(column.thickness[index]) / real(2) ** self.halvings
        self.drift, self.operator = drift * width, operator * width**2
        self.source = load.source[index][..., None] / dispersion * width**2
        self.conductance = column.water_content[index] * dispersion / width
        self.slab = self.slice = self._thin_slice()
        self.middles: list[Array] = []
        for _ in range(self.halvings):
            self.slab, middle = self._double(self.slab)
            if keep:
                self.middles.append(middle)

    def _thin_slice(self) -> Slab:
        """From the solution that leaves zero with unit slope: its value, slope and integral at the far edge."""
        before = np.zeros_like(self.operator)
        term = before + np.eye(self.drift.size)
        value, slope, area = term.copy(), term.copy(), term / 2
        for power in range(2, self.terms):
            before, term = (
                term,
                (self.drift * term + multiply(self.operator, before) / (power - 1)) / power,
            )
            value += term
            slope += power * term
            area += term / (power + 1)
        per_value = inverse(value)
        back = self.conductance * per_value
        outflow = self.conductance * multiply(slope, per_value)
        left, right = multiply(back, area), self.conductance * value - multiply(outflow, area)
        a, e = multiply(left, self.operator), multiply(right, self.operator)
        return Slab(
            back,
            outflow - e,
            a,
            e,
            outflow,
            multiply(left, self.source),
            multiply(right, self.source),
        )

    def _double(self, slab: Slab) -> tuple[Slab, Array]:
        size = self.drift.size
        sink = slab.a + slab.e
        parts = np.concatenate([slab.B, sink, slab.p + slab.q, slab.C], axis=-1)
        middle = multiply(self.invert(slab.B + slab.C + sink), parts)
        left, right = (
            multiply(slab.B, middle[..., : 2 * size + 1]),
            multiply(slab.C, middle[..., size:]),
        )
        forth, e = right[..., size + 1 :], slab.e + right[..., :size]
        p, q = slab.p + left[..., -1:], slab.q + right[..., size : size + 1]
        return Slab(
            left[..., :size], forth, slab.a + left[..., size:-1], e, forth + e, p, q
        ), middle

    def tail(self) -> Tail:
        """Double on, until the far edge no longer matters to the near one."""
        slab = self.slab
        unit = np.finfo(slab.a.dtype).eps
        for _ in range(1100):
            sizes = np.abs(slab.B).sum(axis=-1), np.abs(slab.a).sum(axis=-1)
            if not (sizes[0] > unit * sizes[1]).any():
                break
            slab, _ = self._double(slab)
        return Tail(slab.a, slab.p)

    def inside(
        self, left: Array, right: Array, fractions: Array, slopes: bool
    ) -> tuple[Array, Array | None]:
        """C and theta D C' with axes (node, channel, species, point): halve down to a slice, then sum its series."""
        size = self.drift.size
        left, right = (edge.transpose(0, 2, 1)[..., None] for edge in (left, right))
        rest, owner = fractions.copy(), np.zeros(fractions.size, dtype=int)
        for stored in reversed(self.middles):
            weights = stored[:, None]
            middle = multiply(weights[..., -size:], left) + multiply(weights[..., :size], right)
            middle[:, 0] += stored[..., 2 * size : 2 * size + 1]
            second = rest >= 0.5
            rest = 2 * rest - second
            halves, owner = np.unique(2 * owner + second, return_inverse=True)
            picks = halves // 2 + halves % 2 * left.shape[-1]
            left = np.concatenate([left, middle], axis=-1)[..., picks]
            right = np.concatenate([middle, right], axis=-1)[..., picks]

        term = multiply(self.slice.B[:, None], right - left) - multiply(self.slice.a[:, None], left)
        term[:, 0] += self.slice.p
        before, term = left, term / self.conductance
        rest = rest.astype(self.drift.dtype)
        spread = slice(None) if left.shape[-1] == owner.size else owner
        value, slope = before[..., spread] + term[..., spread] * rest, term[..., spread].copy()
        for power in range(2, self.terms):
            curvature = multiply(self.operator[:, None], before)
            if power == 2:
                curvature[:, 0] -= self.source
            before, term = term, (self.drift * term + curvature / (power - 1)) / power
            value += term[..., spread] * rest**power
            if slopes:
                slope += term[..., spread] * (power * rest ** (power - 1))
        return value, self.conductance * slope if slopes else None


def doubling(
    column: Column,
    load: Load,
    points: Sequence[Placed],
    flux: bool,
    out: Array,
    invert: Inverter = inverse,
) -> None:
    wanted = {placed.layer for placed in points}
    slabs, kept = [], {}
    for index in range(column.thickness.size):
        layer = Doubled(column, load, index, index in wanted, invert)
        slabs.append(layer.slab)
        if index in wanted:
            kept[index] = layer
    edges = edge_values(
        column,
        slabs,
        layer.tail() if column.outlet is None else None,
        load.inlet,
        load.outlet,
        load.nudge,
        invert,
    )
    for placed in points:
        index = placed.layer
        values, slopes = kept[index].inside(
            edges[index], edges[index + 1], placed.depth / column.thickness[index], flux
        )
        if slopes is not None:
            values = values * column.water_content[index] * column.velocity[index] - slopes
        out[:, :, placed.span] = values.swapaxes(-1, -2)

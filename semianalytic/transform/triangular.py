"""The general route for a network without cycles. K is triangular, and so are X+ and X-.

Their entries follow one diagonal at a time. The divisor is the gap between a decaying and a growing root, never
between two rates, so equal rates are an ordinary input.
"""

import math
from collections.abc import Sequence

import numpy as np

from cases.model.fields import Array

from ..algebra import diagonal, exponential, inverse
from .column import Column, Load, Placed
from .interface_system import edge_values
from .roots import Exponents, scalar_roots

_TERMS = 16  # (1/2)^16 / 16! is below 1e-18
_FACTORIALS = np.array([math.factorial(power) for power in range(_TERMS)], dtype=float)


def _matrix_roots(dispersion: Array, velocity: float, operator: Array) -> Array:
    """X- and X+, stacked."""
    own = np.stack(scalar_roots(dispersion, velocity, diagonal(operator)))
    size = dispersion.size
    roots = np.zeros((2, *operator.shape), dtype=operator.dtype)
    for offset in range(1, size):
        rows = np.arange(size - offset)
        entries = np.diagonal(operator, offset, -2, -1) / dispersion[rows]
        if offset > 1:
            entries = entries - np.einsum(
                "...il,...li->...i", roots[..., :-offset, :], roots[..., offset:]
            )
        roots[..., rows, rows + offset] = entries / (own[..., offset:] - own[::-1, :, :-offset])
    diagonal(roots)[:] = own
    return roots


def _plan(step: Array) -> tuple[int, int]:
    """How many terms of the series, and how many halvings before it.

    Without its diagonal the matrix is nilpotent. So when the rates are alike the series ends early, whatever the norm.
    """
    size, spread = step.shape[-1], np.abs(diagonal(step)).max()
    for terms in (2, 4, 8, _TERMS):
        if (beyond := terms - size + 1) > 0 and spread**beyond <= 1e-18 * math.factorial(beyond):
            return terms, 0
    norm = np.abs(step).sum(axis=-1).max()
    return _TERMS, max(0, math.frexp(2 * norm)[1]) if norm < np.inf else 0


class _Propagator:
    """exp(A f) for 0 <= f <= 1 and a stack of triangular A, by scaling and squaring.

    Each square gets its exact diagonal back, so that a slow species loses nothing to the squarings that a fast one
    needs. Taking out the slowest exponent first leaves few squarings when the rates are alike.
    """

    def __init__(self, exponent: Array) -> None:
        size = exponent.shape[-1]
        entries = diagonal(exponent)
        self.shift = np.take_along_axis(entries, entries.real.argmax(axis=-1)[..., None], axis=-1)
        step = exponent.copy()
        diagonal(step)[:] -= self.shift
        self.terms, self.halvings = _plan(step)
        step *= 0.5**self.halvings

        powers = np.empty((*step.shape[:-2], self.terms * size, size), dtype=step.dtype)
        powers[..., :size, :] = np.eye(size)
        powers[..., size : 2 * size, :] = top = step
        for level in range(1, self.terms.bit_length() - 1):
            top, known = top @ top, size * 2**level
            np.matmul(powers[..., :known, :], top, out=powers[..., known : 2 * known, :])
        self.powers = powers
        series = (1 / _FACTORIALS[: self.terms]) @ powers.reshape(
            *step.shape[:-2], self.terms, -1
        ).view(float)
        self.squares = [series.view(complex).reshape(step.shape)]
        for level in range(1, self.halvings + 1):
            square = self.squares[-1] @ self.squares[-1]
            if level % 2 == 0:
                diagonal(square)[:] = exponential(diagonal(step) * 2.0**level)
            self.squares.append(square)

        self.whole = self.squares[-1] * exponential(self.shift)[..., None]
        diagonal(self.whole)[:] = exponential(entries)
        self.less_one = self.whole.copy()
        diagonal(self.less_one)[:] = np.expm1(entries)

    def apply(self, side: int, vectors: Array, fractions: Array) -> Array:
        """From vectors (node, species, channel) to (node, channel, fraction, species), for one of the two roots."""
        nodes, size, channels = vectors.shape
        steps, rest = np.divmod(fractions * 2.0**self.halvings, 1)
        terms = (self.powers[side] @ vectors).reshape(nodes, self.terms, -1)
        state = (
            rest[:, None] ** np.arange(self.terms) / _FACTORIALS[: self.terms] @ terms.view(float)
        ).view(complex)
        state = state.reshape(nodes, -1, size, channels).transpose(0, 3, 1, 2)
        for square in self.squares:
            steps, odd = np.divmod(steps, 2)
            if (chosen := np.flatnonzero(odd)).size:
                state[:, :, chosen] = state[:, :, chosen] @ square[side, :, None].swapaxes(-1, -2)
        return state * exponential(self.shift[side] * fractions)[:, None, :, None]


def triangular(
    column: Column, load: Load, points: Sequence[Placed], flux: bool, out: Array
) -> None:
    wanted = {placed.layer for placed in points}
    slabs, kept = [], {}
    for index, thickness in enumerate(column.thickness):
        operator = load.operator(column, index)
        roots = _matrix_roots(column.dispersion[index], column.velocity[index], operator)
        crossing = _Propagator(roots * np.array([thickness, -thickness])[:, None, None, None])
        particular = load.source[index][..., None]
        if particular.any():
            particular = inverse(operator) @ particular
        layer = Exponents(*roots, *crossing.whole, *crossing.less_one, particular)  # type: ignore[call-arg]
        slab, echo = layer.slab(column.conductance[index][:, None])
        slabs.append(slab)
        if index in wanted:
            kept[index] = layer, echo, crossing
    tail = layer.tail(column.conductance[-1][:, None]) if column.outlet is None else None
    edges = edge_values(column, slabs, tail, load.inlet, load.outlet, load.nudge)

    for placed in points:
        index = placed.layer
        layer, echo, crossing = kept[index]
        w, u = layer.amplitudes(echo, edges[index], edges[index + 1])
        steady = layer.particular[..., 0]
        fractions = placed.depth / column.thickness[index]
        rest = (column.thickness[index] - placed.depth) / column.thickness[index]
        values = crossing.apply(0, w, fractions) + crossing.apply(1, u, rest)
        values[:, 0] += steady[:, None]
        if flux:
            slopes = crossing.apply(0, layer.minus @ w, fractions) + crossing.apply(
                1, layer.plus @ u, rest
            )
            values = (
                column.water_content[index] * column.velocity[index] * values
                - column.conductance[index] * slopes
            )
        out[:, :, placed.span] = values

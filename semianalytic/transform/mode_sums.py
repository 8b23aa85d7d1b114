"""Adds up the modes of the paper's routes inside one layer:

C(y) = Q [ P + exp(X- y) w + exp(X+ (y - h)) u ],        with X- and X+ diagonal
"""

from collections.abc import Iterator

import numpy as np

from cases.model.fields import Array

from ..algebra import even_step, exponential, exponential_table, multiply
from .column import Column, Mixture, Placed
from .roots import Exponents

_NEGLIGIBLE = 42.0  # a wave ends where it has fallen to exp(-42) = 6e-19 of its value at the edge


def add_up(
    column: Column,
    placed: Placed,
    layer: Exponents,
    w: Array,
    u: Array,
    vectors: Array,
    out: Array,
    mixture: Mixture | None,
) -> None:
    """Write the layer's points of `out`, which has axes (node, channel, point, species), and of the mixture's sums."""
    picked, shapes = mixture.picked if mixture else slice(None), vectors.swapaxes(1, 2)
    level = (vectors @ layer.particular[..., 0])[..., 0]
    values = out[:, :, placed.span]
    values[:] = 0
    values[:, 0] = level[picked, None]
    if mixture:
        sums = mixture.sums[:, placed.span]
        sums[:] = (mixture.weights[..., 0] @ level)[:, None]

    for direction, amplitude, table, fade in _sides(column, placed, layer, w[:, :, 0], u[:, :, 0]):
        count = len(table)
        waves = table[:, picked].swapaxes(0, 1) * fade
        values[:, :, ::direction][:, :, :count] += waves[:, None] @ (
            amplitude[picked].swapaxes(1, 2)[..., None] * shapes[picked, None]
        )
        if mixture:
            mixed = (
                multiply(amplitude, mixture.weights.transpose(1, 2, 0))[..., None]
                * shapes[:, :, None]
            )
            added = table.reshape(count, -1) @ mixed.reshape(table[0].size, -1) * fade
            sums[:, ::direction][:, :count] += added.reshape(count, len(sums), -1).swapaxes(0, 1)


def _sides(
    column: Column, placed: Placed, layer: Exponents, w: Array, u: Array
) -> Iterator[tuple[int, Array, Array, Array | float]]:
    """For each edge: the direction away from it, and the waves as amplitude x table (point, node, mode) x fade (point).

    The two roots add up to v / D, so on an even grid one table serves both edges.
    """
    index, depth = placed.layer, placed.depth
    drift = column.velocity[index] / column.dispersion[index, 0]
    sides = [
        (1, w, layer.minus[:, :, 0, 0], depth),
        (-1, u, -layer.plus[:, :, 0, 0], column.thickness[index] - depth[::-1]),
    ]
    step, shared = even_step(depth, column.edges[index + 1]), None
    for direction, amplitude, rate, distance in sides if drift >= 0 else sides[::-1]:
        if (slowest := -rate.real.max()) > 0:
            distance = distance[: np.searchsorted(distance, _NEGLIGIBLE / slowest, side="right")]
        if not distance.size:
            continue
        if step is None:
            yield direction, amplitude, exponential(distance[:, None, None] * rate), 1.0
            continue
        amplitude = amplitude * exponential(rate * distance[0])[..., None]
        if shared is None or len(shared) < distance.size:
            shared = exponential_table(np.ones(rate.shape), step * rate, distance.size)
            yield direction, amplitude, shared, 1.0
        else:
            yield (
                direction,
                amplitude,
                shared[: distance.size],
                np.exp(-abs(drift) * step * np.arange(distance.size))[:, None],
            )

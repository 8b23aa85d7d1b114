"""The sum over one window, and its error estimate.

The estimate has three parts, each of them measured:

    truncation   the change when the taper moves
    aliasing     one evaluation on the real axis, which bounds the function a period later
    rounding     some nodes evaluated twice; see `rounding`
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ...exponentials import leading_bits
from .contour import MOST_NODES, Contour, Window
from .goal import Goal
from .rounding import Rounding, sampled_nodes
from .taper import Taper

_SETTLED = 0.05  # of the error allowed, for the last band of the sum
# Once the peak has settled, a faint species may have this many times the nodes, or this many.
_FAINT_FACTOR, _FAINT_NODES = 4, 20_000
# If the sum has not settled, the bands to come may be as large as the last, and this many.
_BANDS_TO_COME, _BANDS_PAST_AN_ORDER = 100, 30
_MOST_WEIGHTS = 2_000_000  # held at once
_FEWEST_NODES, _EXTRA_NODES = 8, 16  # in a batch; and the room left in it for perturbed ones


class Integrand(NamedTuple):
    """`sums(s, perturbed, weights, picked)` is as `weighted_sums`. It takes `batch_size` nodes."""

    sums: Callable[[Array, Array, Array, Array], tuple[Array, Array]]
    batch_size: int


@dataclass(frozen=True)
class Sums:
    """Arrays with axes (row, value). Three parts of the `error` are kept.

    `truncation` is what stands clear of the rounding. `aliasing` comes from a period later, if the
    function is smooth there. `irreducible` would remain if the transform had no rounding.
    """

    values: Array
    error: Array
    truncation: Array
    aliasing: Array
    irreducible: Array
    settled: bool


def integrate(integrand: Integrand, window: Window, contour: Contour, goal: Goal) -> Sums:
    """Lengthen the sum until it meets the goal, which learns the peaks as they appear."""
    damping = contour.magnification / window.high
    period = (contour.aliasing + contour.margin) / damping
    step = float(leading_bits(2 * math.pi / period))  # so that every node is exact
    walk = _Walk(integrand, window, contour.growth + damping, step)
    taper = Taper.first(window, contour, damping, step)
    wanted = slice(window.rows)

    # f(t + period) is at most exp(s (t + period)) s F(s) for any real s, if f only rises.
    offset = 2 / (period + window.high)
    real_node = contour.growth + offset
    (total, change, left_out), on_axis = walk.next_band(taper, real_node)
    aliasing = on_axis * math.exp((real_node - contour.growth - damping) * period) * offset
    total = total.real.copy()

    enough = MOST_NODES
    while True:
        truncation, rounding = np.abs(change), walk.rounding.of(total)
        goal.observe(total[wanted], (truncation + rounding + aliasing)[wanted])
        # A change within the other errors shows nothing, and a longer sum would not lessen it.
        excess = goal.by_species(np.fmax(truncation - rounding - aliasing, 0))
        above_overall = excess > _SETTLED * goal.overall
        above_own = excess > _SETTLED * goal.own
        if not above_overall.any():
            enough = min(enough, max(_FAINT_FACTOR * walk.count, _FAINT_NODES))
        if not above_own.any() or contour.order or not taper.resolved or walk.count >= enough:
            break
        taper = taper.after(walk.count, window)
        (head, change, rest), _ = walk.next_band(taper)
        total += (left_out + head).real
        left_out = rest

    # No row is trusted further than the test steps have settled.
    error = truncation[wanted] + truncation[window.rows :].max(axis=0, initial=0.0)
    # Where the sum was cut short, the last band stands for all those to come.
    if contour.order:
        cut_short = np.full(excess.size, above_overall.any())
        bands_to_come = _BANDS_PAST_AN_ORDER + walk.count / taper.gap
    else:
        cut_short = above_overall.any() | above_own
        bands_to_come = _BANDS_TO_COME
    by_species = np.where(cut_short, bands_to_come, 1.0)
    points = error.shape[1] // by_species.size
    error *= np.tile(by_species, points)
    error += rounding[wanted] + aliasing[wanted]
    if not taper.resolved:
        error[:] = np.inf
    return Sums(
        values=total[wanted],
        error=error,
        truncation=np.fmax(truncation - rounding, 0)[wanted],
        aliasing=aliasing[wanted],
        irreducible=(aliasing + walk.rounding.of_weights())[wanted],
        settled=taper.resolved and not above_overall.any(),
    )


class _Walk:
    """Goes up the line Re s = `abscissa`, a batch at a time. `count` nodes are behind it."""

    def __init__(self, integrand: Integrand, window: Window, abscissa: float, step: float) -> None:
        self.sums, self.window, self.abscissa, self.step = integrand.sums, window, abscissa, step
        per_node = (window.rows + window.test_rows) * window.channels
        batch_size = max(_FEWEST_NODES, min(integrand.batch_size, _MOST_WEIGHTS // per_node))
        self.batch_size = max(batch_size - _EXTRA_NODES, batch_size // 2)
        self.rounding = Rounding(window)
        self.count = 0

    def next_band(self, taper: Taper, real_node: float | None = None) -> tuple[Array, Array]:
        """The next nodes under each of the taper's filters, and the terms' size at a real node."""
        filters = taper.filters()
        length = filters.shape[1]
        size = math.ceil(length / math.ceil(length / self.batch_size))  # in equal batches
        total, on_axis = self._next_batch(filters[:, :size], real_node)
        for first in range(size, length, size):
            total = total + self._next_batch(filters[:, first : first + size], None)[0]
        return total, on_axis

    def _next_batch(self, filters: Array, real_node: float | None) -> tuple[Array, Array]:
        index = self.count + np.arange(filters.shape[1])
        self.count += index.size
        s = self.abscissa + 1j * self.step * (index + 0.5)
        sampled = sampled_nodes(index)
        nodes = np.concatenate([s, s[sampled], [] if real_node is None else [real_node]])
        perturbed = np.zeros(nodes.size, dtype=bool)
        perturbed[s.size : s.size + sampled.size] = True

        weights = self.window.weights(s) * (self.step / math.pi)
        rows, _, channels = weights.shape
        filtered = np.zeros((len(filters), rows, nodes.size, channels), dtype=complex)
        np.multiply(weights, filters[:, None, :, None], out=filtered[:, :, : s.size])
        picked = np.concatenate([sampled, np.arange(s.size, nodes.size)])
        flat = filtered.reshape(-1, nodes.size, channels)
        sums, values = self.sums(nodes, perturbed, flat, picked)

        plain, again = values[: sampled.size], values[sampled.size : 2 * sampled.size]
        self.rounding.add(s, weights, sampled, plain, again)
        on_axis = np.zeros(())
        if real_node is not None:
            on_axis = np.abs(self.window.weights(nodes[-1:])[:, 0]) @ np.abs(values[-1])
        return sums.reshape(len(filters), rows, -1), on_axis

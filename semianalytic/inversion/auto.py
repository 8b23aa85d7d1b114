"""The default inversion: the midpoint rule on a Bromwich line, with a smooth taper, lengthened until it settles.

    f(t) = (h / pi) Re sum taper_k F(s_k) exp(s_k t),        s_k = line + i (k + 1/2) h

No node lies in the left half-plane, so a delay-like transform at high Peclet number does no harm, and none on the real
axis, where the eigenvalues of s R - M cross. The taper does the work of Euler averaging, but for a whole window of
times at once. The error has three parts, each of them measured: truncation, from moving the taper; aliasing, from one
probe on the real axis; and rounding, from twin nodes.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ..algebra import leading_bits
from .goal import Goal

MOST_NODES = 1_500_000
_RATIO = (
    4.0  # of the longest lag in a window to the shortest; a window costs that many times a lone lag
)
_SETTLED = 0.05  # of the error allowed, for the last band of the sum
_FAINT_NODES = 20_000  # a window may always take this many for the sake of a faint species
_SHARED_ROUNDINGS = (
    4.0  # of the coefficients, which are the same at every node and so do not average out
)
_WEIGHT_ROUNDINGS = 4.0  # in a weight, whatever the precision of the transform
_STEP_BITS = 26  # which leaves room for every multiple of the step to be exact
_EPSILON, _TINY = np.finfo(float).eps, np.finfo(float).tiny

# From (s, twin, weights, picked) to the sums under weights (row, node, channel) and the values at the picked nodes.
Mixer = Callable[[Array, Array, Array, Array], tuple[Array, Array]]


class _Shape(NamedTuple):
    """Factors on the usual contour's exponents, and a term added to that of the aliasing."""

    magnification: float
    aliasing: float
    more_aliasing: float = 0.0


_SHAPES = {
    "usual": _Shape(1.0, 1.0),
    "gentle": _Shape(0.5, 1.0, 11.0),
    "gentler": _Shape(0.2, 1.0, 11.0),
    "steep": _Shape(2.0, 2.2),
    "steeper": _Shape(5.0, 4.0),
}


@dataclass(frozen=True)
class Contour:
    """`growth` bounds the singularities.

    A gentle `shape` takes more nodes, and magnifies rounding far less. A steep one lies further
    right, which suits values that are tiny because they have yet to arrive. `margin` lengthens the
    period, and nothing else.
    """

    tolerance: float
    growth: float = 0.0
    shape: str = "usual"
    order: int | None = None
    margin: float = 0.0

    @property
    def aliasing(self) -> float:
        """The rule sees f(t + period) damped by exp(-aliasing)."""
        shape = _SHAPES[self.shape]
        return shape.aliasing * self._usual_aliasing + shape.more_aliasing

    @property
    def magnification(self) -> float:
        """The logarithm of the factor by which the longest lag magnifies rounding."""
        usual = min(max(math.log(self.tolerance * 3e13), 3.0), self._usual_aliasing / 2.5)
        return _SHAPES[self.shape].magnification * usual

    @property
    def _usual_aliasing(self) -> float:
        return min(max(6.5 - math.log(self.tolerance), 18.0), 40.0)


@dataclass(frozen=True)
class Window:
    """Lags from `low` to `high`. `weights(s)` multiplies the transform, with axes (row, node, channel).

    The sum must reach `frequency`. `oscillation` is the fastest of the sources, whose phase is rounded.
    """

    low: float
    high: float
    frequency: float
    rows: int
    channels: int
    weights: Callable[[Array], Array]
    oscillation: float = 0.0


@dataclass(frozen=True)
class Sums:
    """Two parts of the `error` are kept.

    `aliasing` comes from a period later, if the function is smooth there. `lasting` would remain if
    the transform had no rounding.
    """

    values: Array
    error: Array
    aliasing: Array
    lasting: Array
    settled: bool


def window_tops(lags: Array) -> Iterator[tuple[float, float]]:
    """Ranges (floor, high] that cover the lags, from the longest down."""
    while lags.size:
        high = float(lags.max())
        yield high / _RATIO, high
        lags = lags[lags <= high / _RATIO]


def mix(values: Array, weights: Array, picked: Array) -> tuple[Array, Array]:
    """What a Mixer returns, from the values at every node. A node without weight takes no part, even if it is NaN."""
    used = np.flatnonzero(weights.any(axis=(0, 2))).max(initial=0) + 1
    return weights[:, :used].reshape(len(weights), -1) @ values[:used].reshape(
        -1, values.shape[-1]
    ), values[picked]


def integrate(
    transform: Mixer, window: Window, contour: Contour, goal: Goal, kept: int, batch: int
) -> Sums:
    """The first `kept` rows of a window."""
    damping = contour.magnification / window.high
    period = (contour.aliasing + contour.margin) / damping
    step = float(leading_bits(2 * math.pi / period, _STEP_BITS))
    sharpness = contour.aliasing - 3 + damping * window.low
    length = math.ceil(2 * sharpness / (window.low * step)) + 1
    start = math.ceil((window.frequency + 20 / window.low) / step)
    gap = math.ceil(max(15 / (window.low * step), start / 8))
    if contour.order:
        length = min(length, max(2, 2 * contour.order // 3))
        gap = max(1, min(gap, (contour.order - length) // 2))
        start = max(0, contour.order - length - gap)
    resolved = start + gap + length <= MOST_NODES
    start = start if resolved else 0

    taper = _taper(length, sharpness * min(1.0, length * window.low * step / (2 * sharpness)))
    band = _Band(
        transform,
        window,
        contour.growth + damping,
        step,
        max(8, min(batch, 2_000_000 // (window.rows * window.channels))),
    )

    def filters(flat: int, gap: int) -> list[Array]:
        """The taper after `flat + gap` nodes; its difference from the taper after `flat`; and what it leaves out."""
        early, late = (
            np.concatenate([np.ones(ones), taper, np.zeros(flat + gap - ones)])
            for ones in (flat, flat + gap)
        )
        return [late, late - early, 1 - late]

    # f(t + period) is at most exp(s (t + period)) s F(s) for any real s, if f only rises.
    probe = contour.growth + 2 / (period + window.high)
    (total, change, carried), blunt = band.sum(filters(start, gap), probe)
    aliasing = (
        blunt * math.exp((probe - contour.growth - damping) * period) * (2 / (period + window.high))
    )
    total = total.real.copy()

    enough = MOST_NODES
    while True:
        truncation, rounding = np.abs(change), band.rounding(total)
        goal.observe(total[:kept], (truncation + rounding + aliasing)[:kept])
        excess = goal.by_species(np.fmax(truncation - rounding - aliasing, 0))
        settled = not (excess > _SETTLED * goal.overall).any()
        unsettled = excess > _SETTLED * goal.own
        if settled:
            enough = min(enough, max(4 * band.count, _FAINT_NODES))
        if not unsettled.any() or contour.order or not resolved or band.count >= enough:
            break
        gap = max(gap, (band.count - length) // 8)
        (head, change, rest), _ = band.sum(filters(max(0, band.count // 3 - length - gap), gap))
        total += (carried + head).real
        carried = rest

    error = truncation[:kept] + truncation[kept:].max(axis=0, initial=0.0)
    # The bands to come may be as large as the last, and there may be many.
    to_come = 30 + band.count / gap if contour.order else 100
    unsettled = (excess > _SETTLED * goal.overall).any() | (unsettled & (not contour.order))
    error *= np.tile(np.where(unsettled, to_come, 1.0), error.shape[1] // unsettled.size)
    error += rounding[:kept] + aliasing[:kept] + (0.0 if resolved else np.inf)
    lasting = aliasing + 2 * _WEIGHT_ROUNDINGS * _EPSILON * np.sqrt(band.squares)
    return Sums(total[:kept], error, aliasing[:kept], lasting[:kept], settled and resolved)


def _taper(length: int, sharpness: float) -> Array:
    """From 1 down to 0, as the integral of an exponential of a semicircle: nearly the least leakage for its length."""
    bump = np.exp(sharpness * (np.sqrt(1 - np.linspace(-1, 1, length + 1) ** 2) - 1))
    rest = np.cumsum(bump)
    return rest[-2::-1] / rest[-1]


class _Band:
    """Walks up the line, a batch of nodes at a time, and keeps the variance of the rounding that it has summed."""

    def __init__(
        self, transform: Mixer, window: Window, line: float, step: float, batch: int
    ) -> None:
        self.transform, self.window, self.line, self.step, self.batch = (
            transform,
            window,
            line,
            step,
            batch,
        )
        self.count = 0
        self.variance: Array = np.zeros(())
        self.squares: Array = np.zeros(())

    def rounding(self, total: Array) -> Array:
        """What differs from node to node adds up in squares. What they share moves the whole total in proportion."""
        relative = np.sqrt(self.variance / (self.squares + _TINY))
        return 2 * np.sqrt(self.variance) + _SHARED_ROUNDINGS * np.minimum(relative, 1) * np.abs(
            total
        )

    def sum(self, filters: list[Array], probe: float | None = None) -> tuple[Array, Array]:
        """The next nodes summed under each filter, and the size of the terms at a real node `probe`."""
        stack, total, blunt = np.array(filters), np.zeros(()), np.zeros(())
        size = math.ceil(
            stack.shape[1] / math.ceil(stack.shape[1] / max(self.batch - 16, self.batch // 2))
        )
        for first in range(0, stack.shape[1], size):
            part = stack[:, first : first + size]
            index = self.count + np.arange(part.shape[1])
            s = self.line + 1j * self.step * (index + 0.5)
            # Twins at nodes 0, 1, 4, 16, ..., which are the largest, and at the last, which may be ill-conditioned.
            bins = np.flatnonzero(
                ((index & (index - 1) == 0) & (index % 3 != 2))
                | (index == index[0])
                | (index == index[-1])
            )
            extra = [] if probe is None or first else [probe]
            nodes = np.concatenate([s, s[bins], extra])
            twin = np.zeros(nodes.size, dtype=bool)
            twin[s.size : s.size + bins.size] = True
            weights = self.window.weights(s) * (self.step / math.pi)
            filtered = np.zeros(
                (len(part), self.window.rows, nodes.size, self.window.channels), dtype=complex
            )
            np.multiply(weights, part[:, None, :, None], out=filtered[:, :, : s.size])
            picked = np.concatenate([bins, np.arange(s.size, nodes.size)])
            sums, values = self.transform(
                nodes, twin, filtered.reshape(-1, *filtered.shape[2:]), picked
            )
            total = total + sums.reshape(len(part), self.window.rows, -1)

            plain = values[: bins.size]
            size_of, noise = np.abs(plain), np.abs(values[bins.size : 2 * bins.size] - plain)
            # One value's twin may agree with it by chance, so each also takes a share of the whole node's rounding.
            pooled = noise.sum(axis=-1) / (size_of.sum(axis=-1) + _TINY)
            angle = np.minimum(np.abs(s[bins]), self.window.oscillation) * self.window.high
            phase = _EPSILON * (_WEIGHT_ROUNDINGS + angle / 2)
            noise += size_of * (phase[:, None] + pooled / 2)[..., None]
            noise[:-1] = np.maximum(noise[:-1], noise[1:])
            power = np.add.reduceat(weights.real**2 + weights.imag**2, bins, axis=1)
            self.variance = self.variance + power.reshape(len(power), -1) @ (noise**2).reshape(
                -1, values.shape[-1]
            )
            size_of[:-1] = np.maximum(size_of[:-1], size_of[1:])
            self.squares = self.squares + power.reshape(len(power), -1) @ (size_of**2).reshape(
                -1, values.shape[-1]
            )
            if extra:
                blunt = np.abs(self.window.weights(nodes[-1:])[:, 0]) @ np.abs(values[-1])
            self.count += s.size
        return total, blunt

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

import numpy as np

from cases.fields import Array
from cases.request import largest

MOST_NODES = 1_500_000
_RATIO = 4.0  # of the longest lag in a window to the shortest; a window costs that many times a lone lag
_EPSILON, _TINY = np.finfo(float).eps, np.finfo(float).tiny

# From (s, twin, weights, picked) to the sums under weights (row, node, channel) and the values at the picked nodes.
Mixer = Callable[[Array, Array, Array, Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Contour:
    """`growth` bounds the singularities. A `gentle` contour takes twice the nodes, and magnifies rounding far less."""

    tolerance: float
    growth: float = 0.0
    gentle: bool = False
    order: int | None = None

    @property
    def aliasing(self) -> float:
        """The rule sees f(t + period) damped by exp(-aliasing)."""
        return min(max(6.5 - math.log(self.tolerance), 18.0), 40.0) + 11 * self.gentle

    @property
    def magnification(self) -> float:
        """The logarithm of the factor by which the longest lag magnifies rounding."""
        usual = min(max(math.log(self.tolerance * 3e13), 3.0), self.aliasing / 2.5)
        return usual / 2 if self.gentle else usual


@dataclass(frozen=True)
class Window:
    """Lags from `low` to `high`. `weights(s)` multiplies the transform, and has axes (row, node, channel)."""

    low: float
    high: float
    frequency: float
    rows: int
    channels: int
    weights: Callable[[Array], Array]


@dataclass(frozen=True)
class Sums:
    values: Array
    error: Array
    peak: float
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
    return weights[:, :used].reshape(len(weights), -1) @ values[:used].reshape(-1, values.shape[-1]), values[picked]


def integrate(transform: Mixer, window: Window, contour: Contour, peak: float, kept: int, batch: int) -> Sums:
    """The first `kept` rows of a window."""
    damping = contour.magnification / window.high
    period = contour.aliasing / damping
    step = 2 * math.pi / period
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
            np.concatenate([np.ones(ones), taper, np.zeros(flat + gap - ones)]) for ones in (flat, flat + gap)
        )
        return [late, late - early, 1 - late]

    # f(t + period) is at most exp(s (t + period)) s F(s) for any real s, if f only rises.
    probe = contour.growth + 2 / (period + window.high)
    (total, change, carried), blunt = band.sum(filters(start, gap), probe)
    aliasing = blunt * math.exp((probe - contour.growth - damping) * period) * (2 / (period + window.high))
    total = total.real.copy()

    while True:
        truncation, rounding = np.abs(change), 2 * np.sqrt(band.variance)
        peak = max(
            peak, largest(np.maximum(np.abs(total[:kept]) - truncation[:kept] - rounding[:kept] - aliasing[:kept], 0))
        )
        settled = not (truncation - rounding - aliasing > 0.05 * contour.tolerance * peak).any()
        if settled or contour.order or not resolved or band.count >= MOST_NODES:
            break
        gap = max(gap, (band.count - length) // 8)
        (head, change, rest), _ = band.sum(filters(max(0, band.count // 3 - length - gap), gap))
        total += (carried + head).real
        carried = rest

    error = truncation[:kept] + truncation[kept:].max(axis=0, initial=0.0)
    if not settled:  # the bands to come may be as large as the last, and there may be many
        error = error * (30 + band.count / gap if contour.order else 100)
    error += rounding[:kept] + aliasing[:kept] + (0.0 if resolved else np.inf)
    return Sums(total[:kept], error, peak, settled and resolved)


def _taper(length: int, sharpness: float) -> Array:
    """From 1 down to 0, as the integral of an exponential of a semicircle: nearly the least leakage for its length."""
    bump = np.exp(sharpness * (np.sqrt(1 - np.linspace(-1, 1, length + 1) ** 2) - 1))
    rest = np.cumsum(bump)
    return rest[-2::-1] / rest[-1]


class _Band:
    """Walks up the line, a batch of nodes at a time, and keeps the variance of the rounding that it has summed."""

    def __init__(self, transform: Mixer, window: Window, line: float, step: float, batch: int) -> None:
        self.transform, self.window, self.line, self.step, self.batch = transform, window, line, step, batch
        self.count = 0
        self.variance: Array = np.zeros(())

    def sum(self, filters: list[Array], probe: float | None = None) -> tuple[Array, Array]:
        """The next nodes summed under each filter, and the size of the terms at a real node `probe`."""
        stack, total, blunt = np.array(filters), np.zeros(()), np.zeros(())
        size = math.ceil(stack.shape[1] / math.ceil(stack.shape[1] / max(self.batch - 16, self.batch // 2)))
        for first in range(0, stack.shape[1], size):
            part = stack[:, first : first + size]
            index = self.count + np.arange(part.shape[1])
            s = self.line + 1j * self.step * (index + 0.5)
            # Twins at nodes 0, 1, 4, 16, ..., which are the largest, and at the last, which may be ill-conditioned.
            bins = np.flatnonzero(
                ((index & (index - 1) == 0) & (index % 3 != 2)) | (index == index[0]) | (index == index[-1])
            )
            extra = [] if probe is None or first else [probe]
            nodes = np.concatenate([s, s[bins], extra])
            twin = np.zeros(nodes.size, dtype=bool)
            twin[s.size : s.size + bins.size] = True
            weights = self.window.weights(s) * (self.step / math.pi)
            filtered = np.zeros((len(part), self.window.rows, nodes.size, self.window.channels), dtype=complex)
            np.multiply(weights, part[:, None, :, None], out=filtered[:, :, : s.size])
            picked = np.concatenate([bins, np.arange(s.size, nodes.size)])
            sums, values = self.transform(nodes, twin, filtered.reshape(-1, *filtered.shape[2:]), picked)
            total = total + sums.reshape(len(part), self.window.rows, -1)

            plain = values[: bins.size]
            size_of, noise = np.abs(plain), np.abs(values[bins.size : 2 * bins.size] - plain)
            # One value's twin may agree with it by chance, so each also takes a share of the whole node's rounding.
            pooled = noise.sum(axis=-1) / (size_of.sum(axis=-1) + _TINY)
            phase = _EPSILON * (2 + np.abs(s[bins]) * self.window.high / 2)
            noise += size_of * (phase[:, None] + pooled / 2)[..., None]
            noise[:-1] = np.maximum(noise[:-1], noise[1:])
            power = np.add.reduceat(weights.real**2 + weights.imag**2, bins, axis=1)
            self.variance = self.variance + power.reshape(len(power), -1) @ (noise**2).reshape(-1, values.shape[-1])
            if extra:
                blunt = np.abs(self.window.weights(nodes[-1:])[:, 0]) @ np.abs(values[-1])
            self.count += s.size
        return total, blunt

"""The search for the singularities of a transform of which nothing is known.

Under a smooth window w, one band of frequencies on the line Re s = a gives a blurred inverse,

    f_w(t) = (1 / 2 pi i) integral of F(s) w(s) exp(s t) ds

It vanishes at negative times, unless a singularity lies to the right of the line. What it holds at
positive times is a wave or a front in that band. A line sees times from 2 / a to 20 / a, so the
search goes from lines far to the right to those near the axis, in ever narrower bands. It follows
the lowest band, and any that held something on the line before.

The window is analytic, so a second line close by gives the same f_w. Their difference is the noise.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from cases import InputError
from cases.model.fields import Array
from cases.model.request import largest

from .rule import EPSILON

Scalar: TypeAlias = Callable[[Array], Array]  # from nodes to one value at each

_NEAREST, _FURTHEST = 0.5, 1e9  # lines, times the last time and the first
_RATIO = 4  # of one line to the next
_OVERFLOW = 700.0  # growth times the last time
# In units of a, and exact in binary: the step, for aliasing of exp(-80), and the second line.
_STEP, _BESIDE = 5 / 64, (1 + 1j) / 16
_NODES = 1024  # in a band
_SPACING = _NODES // 4  # of the bands, whose windows overlap
_SHARPNESS = 38.0  # of the window: beyond a time of 1 / a, it leaks no more than rounding
_SAMPLES, _BISECTIONS = 100, 40  # on the real axis, from one line to the next
_POLE = 1e4  # times the sample before, which F exceeds at a pole and not at a zero
_TINY = 1e-300  # anything less has lost digits to underflow
_LOW_BANDS = 2  # these overlap the real axis, so what they hold need not be a wave
_MOST_BANDS = 64  # followed at either end of a line, as a periodic function fills them all

_TIMES = 2 * np.pi * np.fft.fftfreq(_NODES, _STEP)  # in units of 1 / a
_EARLIEST = 2.0  # a front any earlier has been seen on the line before
_BEFORE, _AFTER = (_TIMES < -1) & (_TIMES > -5), (_TIMES > _EARLIEST) & (_TIMES < 20)
# What a singularity leaves at negative times has fallen by then, as rounding has not.
_LONG_BEFORE, _FALL = (_TIMES < -5) & (_TIMES > -7), 2.5
_CLEAR = 4.0  # times the noise
# A transform may be a difference of terms as large as its largest value. Their rounding can mimic a
# branch cut, so anything fainter counts only if the two lines agree as they do on a pole.
_ROUNDING, _CLEAR_IF_FAINT = 1e-15, 40.0


class Singularities(NamedTuple):
    """The bounds on the singularities that the search has found.

    None lies far to the right of `growth`. `waves` has the highest frequency on each line.
    """

    growth: float
    waves: dict[float, float]

    def frequency_at(self, time: float) -> float:
        """The highest frequency of any wave or front that lasts until about this time."""
        return self.waves[min(line for line in self.waves if line * time >= _EARLIEST)]


def find_singularities(transform: Scalar, growth: float, times: Array) -> Singularities:
    """The singularities, found by raising `growth` until the inverse vanishes before t = 0."""
    nearest = 2.0 ** math.floor(math.log2(_NEAREST / times.max()))
    count = math.ceil(math.log(_FURTHEST / times.min() / nearest, _RATIO))
    lines = nearest * float(_RATIO) ** np.arange(count)

    def shifted(s: Array) -> Array:
        return transform(s + growth)

    growth += _real_pole(shifted, lines)
    while growth * times.max() <= _OVERFLOW:
        passed, waves = _descend(shifted, lines)
        if not passed:
            return Singularities(growth, waves)
        growth += passed
    raise InputError(
        f"the transform is not analytic to the right of Re s = {growth:.3g}, so it has no "
        f"real inverse, or one that overflows by t = {times.max():g}. If you know that it "
        "is, and that only its rounding hides that, give check=False"
    )


def _real_pole(transform: Scalar, lines: Array) -> float:
    """The furthest pole at which F changes sign, or 0. Behind a long delay, no line shows it."""
    s = np.geomspace(lines[0], lines[-1], _SAMPLES * lines.size) + 0j
    values = transform(s).real
    s, values = s[np.isfinite(values)], values[np.isfinite(values)]
    changes = np.flatnonzero(np.sign(values[:-1]) * np.sign(values[1:]) < 0)
    if not changes.size:
        return 0.0
    low, high = s[changes], s[changes + 1]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_below = np.sign(transform(middle).real) == np.sign(values[changes])
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    is_pole = np.abs(transform(low)) > _POLE * np.abs(values[changes])
    return float(high.real[is_pole].max(initial=0.0))


def _descend(transform: Scalar, lines: Array) -> tuple[float, dict[float, float]]:
    """The furthest line with a singularity to its right, or 0, and the waves on the lines."""
    sizes = np.array([abs(transform(np.array([a * (1 + 1j * _STEP)]))[0]) for a in lines])
    floors = _ROUNDING * np.maximum.accumulate(np.where(np.isfinite(sizes), sizes, 0.0))
    bands, expected = np.zeros(1), np.zeros(0)
    waves: dict[float, float] = {}
    for line, floor in zip(lines[::-1].tolist(), floors[::-1], strict=True):
        inverse, unseen = _blurred(transform, line, bands, 0.0)
        beside, _ = _blurred(transform, line, bands, _BESIDE)
        size, noise = np.abs(inverse), np.abs(inverse - beside) + unseen
        falls = size[:, _BEFORE].max(axis=1) > _FALL * size[:, _LONG_BEFORE].max(axis=1)
        early = _stands_clear(size[:, _BEFORE], noise[:, _BEFORE], floor)
        if (early & falls).any():
            return line, waves
        clear = early | _stands_clear(size[:, _AFTER], noise[:, _AFTER], floor)
        # A singularity on the line itself looks like noise, so a band gets a second chance.
        loud = np.isin(bands, expected) & (size[:, _BEFORE | _AFTER].max(axis=1) > floor)
        held = bands[clear | loud]
        highest = held.max(initial=0.0)
        waves[line] = (highest + 0.5) * _SPACING * _STEP * line if highest > _LOW_BANDS else 0.0
        held = np.concatenate([[0.0], held[:_MOST_BANDS], held[-_MOST_BANDS:]])
        bands, expected = _narrower(held), _narrower(bands[clear])
    return 0.0, waves


def _blurred(transform: Scalar, line: float, bands: Array, shift: complex) -> tuple[Array, Array]:
    """f_w(t) exp(-a t) / a, up to a phase, by band and time; and an error that two lines share."""
    offsets = np.arange(_NODES) - (_NODES - 1) / 2
    heights = _SPACING * bands[:, None] + offsets + shift.imag / _STEP
    distinct, places = np.unique(np.abs(heights), return_inverse=True)
    values = transform(line * (1 + shift.real + 1j * _STEP * distinct))[
        places.reshape(heights.shape)
    ]
    values = np.where(heights < 0, values.conj(), values)
    across = (offsets - 1j * shift / _STEP) / (_NODES / 2)
    window = np.exp(_SHARPNESS * (np.sqrt(1 - across**2) - 1))
    sums = np.fft.ifft(values * window, norm="forward")
    # Rounding s moves F by a share of eps |s| / a, if a singularity is as near as the axis.
    moved = _STEP * np.abs(heights * values).max(axis=1, keepdims=True)
    unseen = EPSILON * (largest(np.abs(values)) + moved) + _TINY
    return sums * (_STEP / (2 * np.pi) * np.exp(shift * _TIMES)), unseen


def _stands_clear(size: Array, noise: Array, floor: float) -> Array:
    """Whether each band is above its noise. One that overflows shows nothing."""
    size, noise = size.max(axis=1), noise.max(axis=1)
    return size > _CLEAR * noise + np.minimum(floor, _CLEAR_IF_FAINT * noise)


def _narrower(bands: Array) -> Array:
    """The bands that cover these on the next line."""
    around = np.arange(-_RATIO // 2, _RATIO // 2 + 1)
    return np.unique(np.abs(_RATIO * bands[:, None] + around))

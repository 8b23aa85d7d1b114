"""The nodes of one window, and how their sum ends: under a taper, or along a parabola.

On the straight line, a smooth taper filters the terms. Where the transform is known to stay bounded
to the left, the line bends instead:

    s(u) = c + i u - a u^2,        a = 1 / (4 (c + width))

exp(s t) then ends the sum by itself, far sooner than a taper does. The step is that of the straight
line, and the aliasing is no larger, since the singularities are no nearer in u. But the rule also
sees f(t - period), which is 0 only on a straight line. Here its share is

    exp(c t - (period - t)^2 / (4 a t))

which limits the curvature where the period is short, as it is at a loose tolerance.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cases.model.fields import Array

from ...exponentials import leading_bits
from .contour import MOST_NODES, Contour, Window

# For the taper.
_LEAKAGE_MARGIN = 3  # the taper may leak exp(3) times the aliasing, since a front is rarely there
# Frequencies times the shortest lag: the flat part's reach past the poles, and the taper's move.
_FLAT_BAND, _MOVED_BAND = 20, 15
_MOVED_SHARE = 8  # the taper also moves by an eighth of the nodes so far, if that is more
# Shares of the whole move. One move shows nothing of a front whose phase it turns by a full circle.
_MOVES = (1.0, 0.618)
_FOR_IMPULSES = 7  # more e-folds, for terms that are a thousand times those of a step
_NEXT_BAND_SHARE = 3  # a further band is a third as long as the sum so far
_FALL_SHARE = 0.5  # of the sum so far, to which its fall lengthens
_MOVED_FALL = 3  # it moves by a third of its fall, or its change would be less than its error
_IN_A_TRAIN = 4.0  # over the number of fronts: a share that keeps the ends of their train in view
_TESTS_IN_VIEW = 2  # spacings that a taper must see to each side, so that no front hides between
_LONG_SUM = 3  # times the taper's length
_SHARPER, _SHARPEST = 8.0, 40.0  # e-folds for each band; at the most, it leaks less than rounding

# For the parabola.
_SPARE = 1.0  # e-folds past the aliasing, by which the last terms have fallen
_UNSEEN = 9.0  # e-folds past the aliasing, for f(t - period), which no estimate includes
_LAST = 2  # nodes, whose terms stand for all those that are left out
# At a wave's frequency, it has come this share of the way to the poles, which raises the aliasing
# by a third at most.
_TOWARDS_POLES = 0.01
_WORTH_BENDING = 1.2  # times the taper's first band, which may not be its last


@dataclass(frozen=True)
class Taper:
    """A filter that is 1 for `flat + gap` nodes, and falls smoothly to 0 over `length` more.

    Moving it back by `gap` shows the truncation.
    """

    length: int
    sharpness: float
    flat: int
    gap: int
    resolved: bool = True  # false if the window's frequency is out of reach

    @classmethod
    def first(cls, window: Window, contour: Contour, damping: float, step: float) -> "Taper":
        """The taper of the first band, which reaches past the window's frequency."""
        turn = window.low * step  # radians from node to node, at the shortest lag
        sharpness = contour.aliasing - _LEAKAGE_MARGIN + damping * window.low
        if window.impulsive:
            sharpness += _FOR_IMPULSES
        length = math.ceil(2 * sharpness / turn) + 1
        flat = math.ceil((window.frequency + _FLAT_BAND / window.low) / step)
        gap = math.ceil(max(_MOVED_BAND / turn, flat / _MOVED_SHARE, window.harmonics / step))
        if contour.order:
            length = min(length, max(2, 2 * contour.order // 3))
            gap = max(1, min(gap, (contour.order - length) // 2))
            flat = max(0, contour.order - length - gap)
        resolved = flat + gap + length <= MOST_NODES
        sharpness *= min(1.0, length * window.low * step / (2 * sharpness))
        return cls(length, sharpness, flat if resolved else 0, gap, resolved)

    def after(self, count: int, window: Window, step: float) -> "Taper":
        """The taper of the band that follows `count` nodes.

        A fall over a range W of frequencies shuts out every front more than 2 sharpness / W from
        the lag. So it lengthens with the sum, which then resolves only the fronts that are passing.
        It must not lose sight of a periodic pattern, which shows nothing between its harmonics.

        Long after a brief input, the terms do not fall and the result is far below them. What keeps
        such a sum going is the taper's own leakage, so a long sum gets a sharper one.
        """
        sharpness = self.sharpness
        if count > _LONG_SUM * self.length:
            sharpness = max(sharpness, min(sharpness + _SHARPER, _SHARPEST))
        length = int(count * min(_FALL_SHARE, _IN_A_TRAIN / window.fronts))
        if window.test_spacing:
            in_view = _TESTS_IN_VIEW * window.test_spacing
            length = min(length, int(2 * sharpness / (in_view * step)))
        length = max(length, math.ceil(self.length * (sharpness / self.sharpness)))
        gap = max(self.gap, (count - self.length) // _MOVED_SHARE, length // _MOVED_FALL)
        flat = max(0, count // _NEXT_BAND_SHARE - length - gap)
        return Taper(length, sharpness, flat, gap, self.resolved)

    @property
    def count(self) -> int:
        return self.flat + self.gap + self.length

    def filters(self) -> Array:
        """Three rows: the taper, its change when it is moved, and what it leaves out."""
        late = self._moved_back(0)
        early = sum(self._moved_back(math.ceil(share * self.gap)) for share in _MOVES) / len(_MOVES)
        return np.array([late, late - early, 1 - late])

    def _moved_back(self, nodes: int) -> Array:
        return np.concatenate([np.ones(self.flat + self.gap - nodes), self._fall, np.zeros(nodes)])

    @cached_property
    def _fall(self) -> Array:
        """The integral of an exponential of a semicircle: nearly the least leakage for a length."""
        semicircle = np.sqrt(1 - np.linspace(-1, 1, self.length + 1) ** 2)
        rest = np.cumsum(np.exp(self.sharpness * (semicircle - 1)))
        return rest[-2::-1] / rest[-1]


@dataclass(frozen=True)
class Parabola:
    """A bent line of `count` nodes, along which the transform grows like a `delay` at most."""

    curvature: float
    count: int
    delay: float

    @classmethod
    def of(cls, window: Window, contour: Contour, damping: float, step: float) -> "Parabola | None":
        """The parabola for a window; None if the line must stay straight."""
        if window.bend is None or contour.order:
            return None
        if contour.growth < 0 and not window.bend.real_poles:
            return None
        curvature = 1 / (4 * (damping + window.bend.width))
        before = 2 * math.pi / step - window.high
        rise = contour.aliasing + contour.margin + _UNSEEN + damping * window.high
        curvature = min(curvature, before**2 / (4 * window.high * rise))
        if window.oscillation:
            curvature = min(curvature, _TOWARDS_POLES * damping / window.oscillation**2)
        fall = contour.aliasing + contour.margin + _SPARE + damping * window.low
        if window.impulsive:
            fall += _FOR_IMPULSES
        count = math.ceil(math.sqrt(fall / (curvature * window.bend.lag)) / step) + 1
        return cls(curvature, count, window.low - window.bend.lag)

    def filters(self) -> Array:
        """Two rows: the whole sum, and the last terms, which stand for its truncation."""
        last = np.arange(self.count) >= self.count - _LAST
        return np.array([np.ones(self.count), last])


@dataclass(frozen=True)
class Path:
    """The nodes  s = `abscissa` + i u - a u^2,  at  u = (k + 1/2) `step`.

    Without a `parabola`, a is 0.

    f(t + period) is at most exp(s (t + period)) s F(s) for any real s, if f only rises. So the
    aliasing is `aliased` times the size of the term at `real_node`.
    """

    abscissa: float
    step: float
    taper: Taper
    parabola: Parabola | None
    real_node: float
    aliased: float

    @classmethod
    def of(cls, window: Window, contour: Contour) -> "Path":
        """The path for a window. It bends if it may, unless that takes many more nodes."""
        damping = contour.magnification / window.high
        period = (contour.aliasing + contour.margin) / damping
        step = float(leading_bits(2 * math.pi / period))  # so that every node is exact
        taper = Taper.first(window, contour, damping, step)
        parabola = Parabola.of(window, contour, damping, step)
        if parabola and parabola.count > _WORTH_BENDING * taper.count:
            parabola = None
        offset = 2 / (period + window.high)
        aliased = math.exp((offset - damping) * period) * offset
        return cls(
            contour.growth + damping, step, taper, parabola, contour.growth + offset, aliased
        )

    @property
    def first_band(self) -> Taper | Parabola:
        return self.parabola or self.taper

    def nodes(self, first: int, count: int) -> "Nodes":
        curvature = self.parabola.curvature if self.parabola else 0.0
        height = self.step * np.arange(first + 0.5, first + count)
        s = self.abscissa + 1j * height - curvature * height**2
        sampled = _sampled(first, count)
        every = np.concatenate([s, s[sampled], [] if first else [self.real_node]])
        perturbed = np.zeros(every.size, dtype=bool)
        perturbed[count : count + sampled.size] = True
        widths = (1 + 2j * curvature * height) * (self.step / math.pi)
        growth = np.exp(curvature * height**2 * self.parabola.delay) if self.parabola else None
        return Nodes(s, widths, sampled, every, perturbed, growth)


@dataclass(frozen=True, eq=False)
class Nodes:
    """A batch of s, each with its ds / (i pi).

    `every` has them, then the `sampled` ones again to be `perturbed`, and in the first batch the
    real node. On a parabola, the transform may gain as much as `growth`.
    """

    s: Array
    widths: Array
    sampled: Array
    every: Array
    perturbed: Array
    growth: Array | None


def _sampled(first: int, count: int) -> Array:
    """Where in a batch to perturb: at nodes 0, 1, 4, 16, ..., and at its first and last.

    The first nodes are the largest, and the last may be ill-conditioned.
    """
    last = first + count - 1
    powers = (4**power for power in range(last.bit_length()))
    return (
        np.array(sorted({first, last, *(each for each in powers if first < each < last)})) - first
    )

"""The filter on the sum: flat for a number of nodes, and then falling smoothly to 0."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cases.model.fields import Array

from .contour import MOST_NODES, Contour, Window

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


@dataclass(frozen=True)
class Taper:
    """It falls over `length` nodes, after `flat + gap`. Moving it by `gap` shows truncation."""

    length: int
    sharpness: float
    flat: int
    gap: int
    resolved: bool = True  # false if the window's frequency is out of reach

    @classmethod
    def first(cls, window: Window, contour: Contour, damping: float, step: float) -> "Taper":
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
        """For the band that follows `count` nodes.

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

"""The nodes of one window: where they start, their step, and whether the line bends."""

import math
from dataclasses import dataclass

import numpy as np

from cases.model.fields import Array

from ...exponentials import leading_bits
from .contour import Contour, Window
from .parabola import Parabola
from .taper import Taper

_WORTH_BENDING = 1.2  # times the taper's first band, which may not be its last


@dataclass(frozen=True)
class Path:
    """s = `abscissa` + i u - a u^2  at  u = (k + 1/2) `step`.  Without a `parabola`, a is 0.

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

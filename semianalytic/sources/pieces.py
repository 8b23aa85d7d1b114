"""A signal's past, as seen from one time, in pieces that do not cancel each other.

The saddle-point contour (`tails/`) inverts each piece on its own.

What still runs is one endless segment. What has ended is cut into finite segments, each within a
narrow window of lags, since the difference of two endless ones would cancel in a late tail.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cases import Term
from cases.model.fields import Array
from cases.model.signals import Part

from .segments import Impulses, Segments, segments_of
from .time_shifts import cut_by_lag, endless_span

_WINDOW = 2.0  # the most by which the lags of a segment's two ends differ, as a factor
_LOG_OF_ZERO = -1e300  # finite, so that differences of exponents are never NaN
_MOST_PAIRS = 200_000  # of a segment and a node, held at once


@dataclass(frozen=True, eq=False)
class Piece:
    """Segments that began `lags` ago, each multiplied by exp(`decayed`)."""

    segments: Segments
    lags: Array
    decayed: Array

    @classmethod
    def of(cls, whole: Segments, lags: Array, offsets: Array, widths: Array | float) -> "Piece":
        """The cuts of these segments that begin at `offsets` from their starts."""
        return cls(whole.undamped_after(offsets, widths), lags, whole.rate.real * offsets)

    @cached_property
    def lag(self) -> float:
        return float(self.lags.max())

    @cached_property
    def pole(self) -> complex | None:
        """The pole of an endless segment, with a frequency that is not negative."""
        rate = self.segments.rate
        return complex(rate.real, abs(rate.imag)) if self.segments.endless else None

    @cached_property
    def pole_order(self) -> int:
        return 0 if self.pole is None else self.segments.coefficients.shape[1]

    def growth(self, s: Array) -> Array:
        """The logarithm of the size of `transform`, but for powers of s. It is convex in real s."""
        return self._in_parts(s, self._growth)

    def transform(self, s: Array) -> tuple[Array, Array]:
        """The sum of  G(s) exp(s lag),  as a mantissa and the real exponent that goes with it."""
        return self._in_parts(s, self._mantissa), self.growth(s.real)

    def _in_parts(self, s: Array, function: Callable[[Array], Array]) -> Array:
        parts = math.ceil(s.size * self.lags.size / _MOST_PAIRS)
        return np.concatenate([function(part) for part in np.array_split(s, min(parts, s.size))])

    def _growth(self, s: Array) -> Array:
        at_start = (self._log_sizes + self.decayed)[:, None] + self.lags[:, None] * s
        if self.pole is None:
            rise = self.segments.width[:, None] * (self.segments.rate.real - s)
            at_start += np.maximum(rise, 0)
        return at_start.max(axis=0)

    def _mantissa(self, s: Array) -> Array:
        """A finite segment is integrated from the end at which its integrand is larger."""
        segments = self.segments
        exponents = self.decayed[:, None] + self.lags[:, None] * s - self._growth(s.real)
        backward = np.zeros(s.size, dtype=bool)
        if self.pole is None and segments.width.any():
            backward = s.real < segments.rate.real
        values = np.empty(exponents.shape, dtype=complex)
        if not backward.all():
            values[:, ~backward] = segments.transform(s[~backward])
        if backward.any():
            values[:, backward] = segments.backward().transform(-s[backward])
            exponents[:, backward] += segments.width[:, None] * (segments.rate.real - s[backward])
        return (values * np.exp(exponents)).sum(axis=0)

    @cached_property
    def _log_sizes(self) -> Array:
        """The logarithm of each segment's dose. An endless one counts as far as the present."""
        segments = self.segments
        if not isinstance(segments, Impulses):
            segments = Segments(0j, segments.coefficients, np.minimum(segments.width, self.lags))
        return np.maximum(np.log(segments.doses()), _LOG_OF_ZERO)


def pieces_of(part: Part, time: float, gain: float) -> Iterator[Piece]:
    """The pieces of one part of a signal, up to a time."""
    whole = segments_of(part, gain)
    segments, starts, stops = whole.where(whole.starts < time)
    age, since_stop, duration = time - starts, time - stops, segments.width.copy()

    if starts.size and since_stop[-1] <= 0:  # only the last segment can still be running
        since_stop[-1] = age[-1]
        if isinstance(part, Term) and part.omega:  # the contour must pass outside a wave's poles
            since_stop[-1] = endless_span(part, age[-1])
        duration[-1] = age[-1] - since_stop[-1]
        running = segments[-1:]
        degree = np.flatnonzero(running.coefficients[0]).max(initial=0)  # a level row has no slope
        running = replace(running, coefficients=running.coefficients[:, : degree + 1])
        yield Piece.of(running, since_stop[-1:], duration[-1:], np.inf)

    ended = np.flatnonzero((duration > 0) | isinstance(segments, Impulses))
    cut, lags, offsets, widths = cut_by_lag(age[ended], since_stop[ended], duration[ended], _WINDOW)
    windows = np.floor(np.log(lags) / np.log(_WINDOW))
    for window in np.unique(windows):
        own = windows == window
        yield Piece.of(segments[ended[cut[own]]], lags[own], offsets[own], widths[own])

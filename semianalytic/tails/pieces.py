"""A signal's past, as seen from one time, in pieces that do not cancel each other.

What still runs is one endless segment. What has ended is cut into finite segments, each within a
narrow window of lags, since the difference of two endless ones would cancel in a late tail.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cases import Impulse, Table, Term
from cases.model.fields import Array
from cases.model.signals import Part

from ..sources.segments import Impulses, Segments
from ..sources.time_shifts import endless_span
from .scaled import NOTHING, Scaled

_WINDOW = 2.0  # the most by which the lags of a segment's two ends differ, as a factor
_MOST_PAIRS = 200_000  # of a segment and a node, held at once


@dataclass(frozen=True, eq=False)
class Piece:
    """Segments that began `lags` ago, each multiplied by exp(`decayed`)."""

    segments: Segments
    lags: Array
    decayed: Array

    @classmethod
    def of(cls, segments: Segments, lag: float, decayed: float = 0.0) -> "Piece":
        return cls(segments, np.array([lag]), np.array([decayed]))

    @cached_property
    def lag(self) -> float:
        return float(self.lags.max())

    @cached_property
    def pole(self) -> complex | None:
        """That of an endless segment, with a frequency that is not negative."""
        rate = self.segments.rate
        return complex(rate.real, abs(rate.imag)) if np.isinf(self.segments.width[0]) else None

    @cached_property
    def pole_order(self) -> int:
        return 0 if self.pole is None else self.segments.coefficients.shape[1]

    def growth(self, s: Array) -> Array:
        """The logarithm of the size of `transform`, but for powers of s. It is convex in real s."""
        return self._in_parts(s, self._growth)

    def transform(self, s: Array) -> Scaled:
        """The sum of  G(s) exp(s lag)."""
        exponent = self.growth(s.real)
        return Scaled.of(self._in_parts(s, self._mantissa), exponent)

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
        """About the dose of each segment. An endless one counts as far as the present."""
        segments = self.segments
        if not isinstance(segments, Impulses):
            segments = Segments(0j, segments.coefficients, np.minimum(segments.width, self.lags))
        return np.maximum(np.log(segments.doses()), NOTHING)


def pieces_of(part: Part, time: float, gain: float) -> Iterator[Piece]:
    if time <= part.switches[0]:
        return
    if isinstance(part, Impulse):
        yield Piece.of(Impulses.of(gain * part.impulse), time - part.start)
    elif isinstance(part, Term):
        yield from _of_term(part, time, gain)
    else:
        yield from _of_table(part, time, gain)


def _of_term(term: Term, time: float, gain: float) -> Iterator[Piece]:
    def piece(lag: float, offset: float, width: float) -> Piece:
        undamped = Segments.of_term(replace(term, decay=0.0), np.array([offset]), width, gain)
        rate = complex(-term.decay, term.omega)
        return Piece.of(replace(undamped, rate=rate), lag, -term.decay * offset)

    age = time - term.start
    since_stop, duration = time - term.stop, term.stop - term.start
    if since_stop <= 0:
        since_stop = float(endless_span(term, age)) if term.omega else age
        duration = age - since_stop
        yield piece(since_stop, duration, np.inf)
    if duration > 0:
        for cut in _cuts(age, since_stop, duration):
            yield piece(*cut)


def _of_table(table: Table, time: float, gain: float) -> Iterator[Piece]:
    starts, values, slopes = table.segments
    lines = gain * np.stack([values, slopes], axis=1)
    current = int(np.searchsorted(starts, time, side="left")) - 1
    if lines[current].any():
        line = lines[current : current + 1, : 2 if slopes[current] else 1]
        yield Piece.of(Segments(0j, line, np.array([np.inf])), time - starts[current])

    rows = np.flatnonzero(lines[:current].any(axis=1))
    ages, since_stops, widths = time - starts[rows], time - starts[rows + 1], np.diff(starts)[rows]
    whole = ages <= _WINDOW * since_stops
    cuts = [np.stack([rows, ages, np.zeros(rows.size), widths], axis=1)[whole]]
    for row, *extent in zip(
        *(each[~whole] for each in (rows, ages, since_stops, widths)), strict=True
    ):
        cuts.append(np.array([(row, *cut) for cut in _cuts(*extent)]))
    row, lags, offsets, widths = np.concatenate(cuts).T
    lines = lines[row.astype(int)]
    lines[:, 0] += offsets * lines[:, 1]
    windows = np.floor(np.log(lags) / np.log(_WINDOW))
    for window in np.unique(windows):
        own = windows == window
        yield Piece(Segments(0j, lines[own], widths[own]), lags[own], np.zeros(own.sum()))


def _cuts(age: float, since_stop: float, duration: float) -> Iterator[tuple[float, float, float]]:
    """(lag, offset, width). The oldest has an exact width, as a short pulse long ago needs."""
    low, end = since_stop, duration
    while _WINDOW * low < age:
        end = age - _WINDOW * low
        yield _WINDOW * low, end, (_WINDOW - 1) * low
        low *= _WINDOW
    yield age, 0.0, end

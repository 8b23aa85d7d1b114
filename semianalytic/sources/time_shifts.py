"""A signal's past, as seen from each output time: segments that began a known lag ago.

A switch is a shift in time, so it never goes through the quadrature as exp(-s start). The recent
past is a sum of endless segments, each inverted at its own lag. The older past is cut into finite
segments, short enough for both of their ends to lie in one window of lags. Those have no poles, and
nothing cancels however steep a ramp was, or however long ago a growing source stopped.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array  # not on first use: importing it adds a warning filter

from cases import Term
from cases.model.fields import Array
from cases.model.signals import Part

from ..exponentials import exponentials
from .segments import Delayed, Segments, segments_of

OLD = 0.75  # a finite segment ends no later than this share of its lag ago
# The sum sees a segment again about 20 lags later. By then it may be this many times larger ...
MOST_GROWTH = 20
_GROWTH_PER_LAG = 0.05  # ... or, if it grows exponentially, e times
_TURNING_PER_LAG = 60  # radians; more would put its poles beyond the usual length of the sum
_CACHE = 40_000  # complex numbers that stay in the processor's cache


@dataclass(frozen=True, eq=False)
class ShiftedSegments:
    """Segments at their lags: in each entry, number `segment` began `lag` before number `time`."""

    segments: Segments
    time: Array
    segment: Array
    lag: Array

    def within(self, floor: float, high: float) -> "ShiftedSegments":
        """The entries with a lag in (floor, high]."""
        kept = (self.lag > floor) & (self.lag <= high)
        return ShiftedSegments(self.segments, self.time[kept], self.segment[kept], self.lag[kept])

    @property
    def finite(self) -> bool:
        return not self.segments.endless

    def doses(self) -> Array:
        """For each entry of finite segments, a bound on the integral of its size."""
        return self.segments.doses()[self.segment]

    def shortest_lag(self) -> float:
        since_end = self.lag - self.segments.width[self.segment] if self.finite else self.lag
        return float(since_end.min())


def endless_span(term: Term, age: Array | float) -> Array:
    """How far back one endless segment can stand for a term. Past its crest, it grows no more.

    One that stops before its crest never gets past it: its segments would, and then cancel.
    """
    age = np.asarray(age, dtype=float)
    share = (MOST_GROWTH ** (1 / max(term.power, 1)) - 1) / (MOST_GROWTH - 1)
    past_crest = term.decay * np.minimum(age, term.stop - term.start) >= term.power
    span = np.where(past_crest, age, age * min(1.0, share))
    if term.decay < 0:
        span = np.minimum(span, -_GROWTH_PER_LAG / term.decay)
    if term.omega:
        span = np.minimum(span, _TURNING_PER_LAG / abs(term.omega))
    return span


def varies_slowly(term: Term, until: float) -> bool:
    """Whether one endless segment can stand for the whole term, at every time up to this."""
    return term.power <= 1 and bool(endless_span(term, until) >= until)


def cut_by_lag(
    age: Array, since_stop: Array, duration: Array, ratio: float
) -> tuple[Array, Array, Array, Array]:
    """Cut segments that have ended, so that the lags of a cut's two ends are within `ratio`.

    For each cut, gives the number of its segment, its lag, its offset and its width.
    The oldest takes its width from the `duration`, so a short pulse long ago keeps it exactly.
    """
    chosen, cuts = np.arange(age.size), []
    while True:
        lag = np.minimum(since_stop * ratio, age)
        offset, older = age - lag, lag < age
        cuts.append((chosen, lag, offset, np.where(older, lag - since_stop, duration)))
        chosen, age, since_stop, duration = chosen[older], age[older], lag[older], offset[older]
        if not chosen.size:
            chosen, lag, offset, width = map(np.concatenate, zip(*cuts, strict=True))
            return chosen, lag, offset, width


def shifted_segments(part: Part, times: Array, gain: float) -> list[ShiftedSegments]:
    """One part of a signal, as segments at their lags from the output times."""
    if isinstance(part, Term):
        return list(_shifted_term(part, times, gain))
    rows = segments_of(part, gain)
    return list(shifted_rows(rows, times, *np.nonzero(times[:, None] > rows.starts)))


def _shifted_term(term: Term, times: Array, gain: float) -> Iterator[ShiftedSegments]:
    """A term as its recent endless segment, the negative that stops it, and older cuts."""
    whole = segments_of(term, gain).segments
    time = np.flatnonzero(times > term.start)
    age = times[time] - term.start
    since_stop = np.maximum(times[time] - term.stop, 0)

    def shifted(chosen: Array, lag: Array, segments: Segments) -> ShiftedSegments:
        return ShiftedSegments(segments, time[chosen], np.arange(lag.size), lag)

    span = endless_span(term, age)
    if (recent := since_stop < OLD * span).any():
        yield shifted(recent, span[recent], whole.after((age - span)[recent]))
    if (ended := recent & (since_stop > 0)).any():
        yield shifted(
            ended, since_stop[ended], whole.after(whole.width.repeat(ended.sum())).times(-1)
        )

    since_stop = np.where(recent, span, since_stop)
    duration = np.where(recent, age - span, whole.width)
    if (old := np.flatnonzero(duration > 0)).size:
        cut, lag, offset, width = cut_by_lag(age[old], since_stop[old], duration[old], 1 / OLD)
        yield shifted(old[cut], lag, whole.after(offset, width))


def shifted_rows(rows: Delayed, times: Array, time: Array, row: Array) -> Iterator[ShiftedSegments]:
    """Rows of a table, or impulses, for these pairs of the numbers of a `time` and a `row`.

    A row neither grows nor turns, so it needs no cut, and all the times share its segment.
    """
    age, since_stop = times[time] - rows.starts[row], times[time] - rows.stops[row]
    recent = since_stop < OLD * age

    def shifted(chosen: Array, lag: Array, segments: Segments) -> ShiftedSegments:
        return ShiftedSegments(segments, time[chosen], row[chosen], lag[chosen])

    lines = rows.segments
    if recent.any():
        yield shifted(recent, age, lines.after(np.zeros(lines.width.size)))
    if (ended := recent & (since_stop > 0)).any():
        widths = np.nan_to_num(lines.width, posinf=0)  # a row that never ends is never closed
        yield shifted(ended, since_stop, lines.after(widths).times(-1))
    if not recent.all():
        yield shifted(~recent, age, lines)


class ShiftedTransform:
    """The sum of  G(s) exp(s lag)  over entries in one window, with axes (time, node).

    The times are `times[rows]`. Those within `reach` of each other share one factor for each
    segment, so a table costs a sum and no exponential for each pair of a row and a time. With a
    reach no longer than the lags, no factor grows to the left.
    """

    def __init__(self, entries: ShiftedSegments, times: Array, rows: Array, reach: float) -> None:
        times = times[rows]
        interval = np.floor(times / reach)
        _, firsts, cluster = np.unique(interval, return_index=True, return_inverse=True)
        self.offset = times - times[firsts][cluster]

        row = np.searchsorted(rows, entries.time)
        key = cluster[row] * entries.segments.width.size + entries.segment
        _, example, shared = np.unique(key, return_index=True, return_inverse=True)
        self.segments = entries.segments[entries.segment[example]]
        self.lag = entries.lag[example] - self.offset[row[example]]
        shape = (rows.size, example.size)
        self.members = csc_array((np.ones(row.size), (row, shared)), shape=shape)

    def __call__(self, s: Array) -> Array:
        total = sum_of_terms(self.segments, self.lag, self.members, s)
        total *= exponentials(self.offset, s)
        return total


def sum_of_terms(segments: Segments, lag: Array, members: csc_array, s: Array) -> Array:
    """For each row of `members`, the sum of  G(s) exp(s lag)  over the segments that it marks."""
    total = np.zeros((members.shape[0], s.size), dtype=complex)
    step = max(1, _CACHE // s.size)
    for first in range(0, lag.size, step):
        part = slice(first, first + step)
        terms = np.multiply(segments[part].transform(s), exponentials(lag[part], s), order="C")
        rows, marks = slice(None), members
        if step < lag.size:
            marks = members[:, part]
            rows = slice(marks.indices.min(), marks.indices.max() + 1)
            marks = marks[rows]
        total[rows] += (marks @ terms.view(float)).view(complex)
    return total

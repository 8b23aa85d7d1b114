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

from cases import Impulse, Table, Term
from cases.model.fields import Array
from cases.model.signals import Part

from ..exponentials import exponentials
from .segments import Impulses, Segments

OLD = 0.75  # a finite segment ends no later than this share of its lag ago
# The sum sees a segment again about 20 lags later. By then it may be this many times larger ...
MOST_GROWTH = 20
_GROWTH_PER_LAG = 0.05  # ... or, if it grows exponentially, e times
_TURNING_PER_LAG = 60  # radians; more would put its poles beyond the usual length of the sum
_CACHE = 40_000  # complex numbers that stay in the processor's cache


@dataclass(frozen=True, eq=False)
class ShiftedSegments:
    """For each entry: output time number `time` feels number `segment`, which began `lag` ago."""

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
        return bool(np.isfinite(self.segments.width[0]))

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


def is_tame(term: Term, until: float) -> bool:
    """Whether one endless segment can stand for the whole term, at every time up to this."""
    return term.power <= 1 and bool(endless_span(term, until) >= until)


def shifted_segments(part: Part, times: Array, gain: float) -> list[ShiftedSegments]:
    if isinstance(part, Impulse):
        time = np.flatnonzero(times > part.start)
        impulse, lag = Impulses.of(gain * part.impulse), times[time] - part.start
        return [ShiftedSegments(impulse, time, np.zeros_like(time), lag)] if time.size else []
    found = _of_term(part, times, gain) if isinstance(part, Term) else _of_table(part, times, gain)
    return [entry for entry in found if entry.lag.size]


def _of_term(term: Term, times: Array, gain: float) -> Iterator[ShiftedSegments]:
    time = np.flatnonzero(times > term.start)
    age = times[time] - term.start
    since_stop = np.maximum(times[time] - term.stop, 0)
    duration = term.stop - term.start

    def shifted(chosen: Array, lag: Array, segments: Segments) -> ShiftedSegments:
        return ShiftedSegments(segments, time[chosen], np.arange(lag.size), lag)

    span = endless_span(term, age)
    recent = since_stop < OLD * span
    opening = Segments.of_term(term, (age - span)[recent], factor=gain)
    yield shifted(recent, span[recent], opening)
    ended = recent & (since_stop > 0)
    closing = Segments.of_term(term, np.full(ended.sum(), duration), factor=-gain)
    yield shifted(ended, since_stop[ended], closing)

    # Offsets from the start, not lags, mark the cuts: a short pulse long ago keeps its exact width.
    low = np.where(recent, span, since_stop)
    end = np.where(recent, age - span, duration)
    chosen, cuts = np.flatnonzero(end > 0), []
    while chosen.size:
        lag = np.minimum(low[chosen] / OLD, age[chosen])
        oldest = lag == age[chosen]
        offset = np.where(oldest, 0.0, age[chosen] - lag)
        width = np.where(oldest, end[chosen], lag - low[chosen])
        cuts.append((chosen, lag, offset, width))
        low[chosen], end[chosen] = lag, offset
        chosen = chosen[~oldest]
    if cuts:
        chosen, lag, offset, width = map(np.concatenate, zip(*cuts, strict=True))
        yield shifted(chosen, lag, Segments.of_term(term, offset, width, gain))


def _of_table(table: Table, times: Array, gain: float) -> Iterator[ShiftedSegments]:
    starts, values, slopes = table.segments
    live = np.flatnonzero((values != 0) | (slopes != 0))
    time, row = np.nonzero(times[:, None] > starts[live])
    return paired_rows(table, times, gain, time, live[row])


def paired_rows(
    table: Table, times: Array, gain: float, time: Array, row: Array
) -> Iterator[ShiftedSegments]:
    """For these numbers of times, and of rows that have begun by then."""
    starts, values, slopes = table.segments
    stops = np.append(starts[1:], np.inf)
    age = times[time] - starts[row]
    since_stop = times[time] - stops[row]
    recent = since_stop < OLD * age
    ended = recent & (since_stop > 0)

    def shifted(chosen: Array, lag: Array, lines: Array, width: Array) -> ShiftedSegments:
        return ShiftedSegments(Segments(0j, lines, width), time[chosen], row[chosen], lag[chosen])

    endless = np.full(starts.size, np.inf)
    widths = np.append(np.diff(starts), 1.0)  # the last row never ends, so its width is not used
    opening = gain * np.stack([values, slopes], axis=1)
    closing = -gain * np.stack([values + slopes * widths, slopes], axis=1)
    yield shifted(recent, age, opening, endless)
    yield shifted(ended, since_stop, closing, endless)
    yield shifted(~recent, age, opening, widths)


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

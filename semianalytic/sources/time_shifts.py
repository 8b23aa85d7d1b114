"""A source's past, as seen from each output time: pieces that began a known lag ago.

A switch is a shift in time, so it never goes through the quadrature as exp(-s start). The recent past is a sum of
endless pieces, each inverted at its own lag. The older past is cut into finite pieces, short enough for both of their
ends to lie in one window of lags. Those have no poles, and nothing cancels however steep a ramp was, or however
long ago a growing source stopped.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array  # not on first use: importing it adds a warning filter

from cases import Table, Term
from cases.model.fields import Array

from ..algebra import exponentials
from .segments import Pieces

_OLD = 0.75  # a finite piece ends no later than this share of its lag ago


@dataclass(frozen=True, eq=False)
class Echoes:
    """For each entry: output time number `time` feels piece number `piece`, which began `lag` earlier."""

    pieces: Pieces
    time: Array
    piece: Array
    lag: Array

    def __getitem__(self, chosen: Array) -> "Echoes":
        return Echoes(self.pieces, self.time[chosen], self.piece[chosen], self.lag[chosen])

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.pieces.width[0]))

    def dose(self) -> float:
        """For finite pieces, a bound on the integral of their size, at the time that feels the most."""
        return float(np.bincount(self.time, self.pieces.doses()[self.piece]).max())

    def shortest_lag(self) -> float:
        return float((self.lag - self.pieces.width[self.piece] if self.finite else self.lag).min())


def steady_span(term: Term, age: Array | float) -> Array:
    """How far back one endless piece can stand for a term. Longer, and its poles would crowd the contour."""
    span = np.asarray(age, dtype=float) * min(1.0, (20 ** (1 / max(term.power, 1)) - 1) / 19)
    if term.decay < 0:
        span = np.minimum(span, -0.05 / term.decay)
    return np.minimum(span, 60 / abs(term.omega)) if term.omega else span


def echoes(part: Term | Table, times: Array, gain: float) -> list[Echoes]:
    found = _of_term(part, times, gain) if isinstance(part, Term) else _of_table(part, times, gain)
    return [entry for entry in found if entry.lag.size]


def _of_term(term: Term, times: Array, gain: float) -> Iterator[Echoes]:
    time = np.flatnonzero(times > term.start)
    age, since = times[time] - term.start, np.maximum(times[time] - term.stop, 0)

    def own(
        chosen: Array, lag: Array, offset: Array, width: Array | float, factor: float
    ) -> Echoes:
        return Echoes(
            Pieces.of_term(term, offset, width, factor), time[chosen], np.arange(lag.size), lag
        )

    span = steady_span(term, age)
    recent = since < _OLD * span
    yield own(recent, span[recent], (age - span)[recent], np.inf, gain)
    ended = recent & (since > 0)
    yield own(ended, since[ended], np.full(ended.sum(), term.stop - term.start), np.inf, -gain)

    # Offsets from the start, not lags, mark the cuts: a short pulse long ago keeps its exact width.
    low = np.where(recent, span, since)
    end = np.where(recent, age - span, term.stop - term.start)
    chosen, cuts = np.flatnonzero(end > 0), []
    while chosen.size:
        top = np.minimum(low[chosen] / _OLD, age[chosen])
        last = top == age[chosen]
        offset = np.where(last, 0.0, age[chosen] - top)
        cuts.append((chosen, top, offset, np.where(last, end[chosen], top - low[chosen])))
        low[chosen], end[chosen] = top, offset
        chosen = chosen[~last]
    if cuts:
        chosen, top, offset, width = (np.concatenate(column) for column in zip(*cuts, strict=True))
        yield own(chosen, top, offset, width, gain)


def _of_table(table: Table, times: Array, gain: float) -> Iterator[Echoes]:
    starts, values, slopes = table.segments
    stops = np.append(starts[1:], np.inf)
    live = np.flatnonzero((values != 0) | (slopes != 0))
    time, row = np.nonzero(times[:, None] > starts[live])
    row = live[row]
    age, since = times[time] - starts[row], times[time] - stops[row]
    recent = since < _OLD * age
    ended = recent & (since > 0)
    endless, widths = np.full(starts.size, np.inf), np.append(np.diff(starts), 1.0)
    opening = gain * np.stack([values, slopes], axis=1)
    closing = -gain * np.stack([values + slopes * widths, slopes], axis=1)
    yield Echoes(Pieces(0j, opening, endless), time[recent], row[recent], age[recent])
    yield Echoes(Pieces(0j, closing, endless), time[ended], row[ended], since[ended])
    yield Echoes(Pieces(0j, opening, widths), time[~recent], row[~recent], age[~recent])


class Weights:
    """The sum of  G(s) exp(s lag)  over the echoes in one window, with axes (time, node).

    Times within `reach` of each other share one factor for each piece, so a long table costs a sum and no
    exponential for each pair of a row and a time.
    """

    def __init__(self, entries: Echoes, times: Array, rows: Array, reach: float) -> None:
        times = times[rows]
        _, firsts, cluster = np.unique(
            np.floor(times / reach), return_index=True, return_inverse=True
        )
        self.offset = times - times[firsts][cluster]
        row = np.searchsorted(rows, entries.time)
        key = cluster[row] * entries.pieces.width.size + entries.piece
        _, example, shared = np.unique(key, return_index=True, return_inverse=True)
        self.pieces = entries.pieces[entries.piece[example]]
        self.lag = entries.lag[example] - self.offset[row[example]]
        self.members = csc_array(
            (np.ones(row.size), (row, shared)), shape=(rows.size, example.size)
        )

    def __call__(self, s: Array) -> Array:
        total = np.zeros((self.offset.size, s.size), dtype=complex)
        step = max(1, 40_000 // s.size)  # small enough to stay in the processor's cache
        for first in range(0, self.lag.size, step):
            part = slice(first, first + step)
            terms = self.pieces[part].transform(s) * exponentials(self.lag[part], s)
            members = self.members if step >= self.lag.size else self.members[:, part]
            total += (members @ terms.view(float)).view(complex)
        return total * exponentials(self.offset, s)

"""The boundary values' transforms G(s): whole, or gathered by the time at which they begin."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cases import Impulse, Term
from cases.model.fields import Array

from ..sources.boundary_data import Source
from ..sources.endless import endless_signals
from ..sources.segments import Impulses, Segments
from ..transform.evaluation import Channel

_MOST_VALUES = 200_000  # segments x nodes, at once


class Delayed(NamedTuple):
    """Segments in one channel, each with the time of its start and a factor."""

    channel: Channel
    segments: Segments
    starts: Array
    sizes: Array

    def transform(self, s: Array) -> Array:
        total = np.zeros(s.size, dtype=complex)
        step = max(1, _MOST_VALUES // s.size)
        for first in range(0, self.starts.size, step):
            rows = slice(first, first + step)
            delays = np.exp(-self.starts[rows, None] * s)
            total += self.sizes[rows] @ (delays * self.segments[rows].transform(s))
        return total

    @property
    def poles(self) -> list[complex]:
        """An impulse has none, and nor has a segment that ends."""
        rate = self.segments.rate
        return [rate, rate.conjugate()] if np.isinf(self.segments.width[0]) else []


def whole_signals(source: Source) -> Iterator[Delayed]:
    """What ends is a finite segment, since its two switches would cancel at small s."""
    part = source.part

    def delayed(segments: Segments, starts: Array) -> Delayed:
        return Delayed(source.channel, segments, starts, np.full(starts.size, source.gain))

    if isinstance(part, Impulse):
        yield delayed(Impulses.of(part.impulse), np.array([part.start]))
    elif isinstance(part, Term):
        segment = Segments.of_term(part, np.zeros(1), part.stop - part.start)
        yield delayed(segment, np.array([part.start]))
    else:
        times, values, slopes = part.segments
        rows = Segments(0j, np.stack([values, slopes], axis=1), np.diff(times, append=np.inf))
        live, ends = rows.coefficients.any(axis=1), np.isfinite(rows.width)
        for chosen in (live & ends, live & ~ends):
            if chosen.any():
                yield delayed(rows[chosen], times[chosen])


class Switches:
    """The endless signals that begin at each of the `delays`."""

    def __init__(self, sources: Iterable[Source]) -> None:
        self._signals = [
            (source.channel, signal, starts[sizes != 0], sizes[sizes != 0])
            for source in sources
            for signal, starts, sizes in endless_signals(source)
        ]
        self.delays = np.unique(np.concatenate([[], *(each[2] for each in self._signals)]))

    def at(self, delay: float) -> Iterator[Delayed]:
        """Moved to begin at t = 0."""
        for channel, signal, starts, sizes in self._signals:
            if (chosen := starts == delay).any():
                yield Delayed(channel, signal, np.zeros(1), sizes[chosen])

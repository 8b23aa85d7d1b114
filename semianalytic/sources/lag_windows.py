"""Groups the lags of a case into windows, each of which one set of nodes serves."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cases import Term
from cases.model.fields import Array

from ..algebra import exponentials
from ..inversion.auto import Window, window_tops
from ..transform import singularities
from ..transform.column import Column
from ..transform.laplace import Channel
from .boundary_data import Source
from .time_shifts import Weights, echoes

_SENTRIES = (
    19  # a quarter of the shortest lag apart, which is within the width of the filter's kernel
)
_BRIEF = 8.0  # a sentry is at most this many times a source's mean size, so that a brief one does not loom large


def plan_windows(
    column: Column,
    times: Array,
    smooth: list[Source],
    switched: list[Source],
    channels: list[Channel],
) -> Iterator[tuple[Array, Window]]:
    """Each window, with the numbers of the times that its first rows belong to. Any further rows are sentries."""
    found = [
        (
            1 + channels.index(source.channel),
            abs(source.gain) * source.part.largest(times[-1]),
            entry,
        )
        for source in switched
        for entry in echoes(source.part, times, source.gain)
    ]
    own_lags = times if smooth or column.initial.any() or column.production.any() else times[:0]
    rates = [
        complex(-term.decay, abs(term.omega))
        for source in smooth
        if isinstance(term := source.part, Term)
    ]
    ringing = singularities.ringing(column)
    for floor, high in window_tops(
        np.concatenate([own_lags, *(entry.lag for _, _, entry in found)])
    ):
        own = np.flatnonzero((own_lags > floor) & (own_lags <= high))
        inside = [
            (channel, size, entry[(entry.lag > floor) & (entry.lag <= high)])
            for channel, size, entry in found
        ]
        inside = [item for item in inside if item[2].lag.size]
        rows = np.unique(np.concatenate([own, *(entry.time for _, _, entry in inside)]))
        low = min([*own_lags[own[:1]], *(entry.shortest_lag() for _, _, entry in inside)])

        poles = np.concatenate(
            [
                ringing,
                rates if own.size else [],
                [e.pieces.rate for *_, e in inside if not e.finite],
            ]
        )
        frequency = 1.1 * np.abs(poles.imag[poles.real * low > -45]).max(initial=0.0)
        frequency += singularities.front_frequency(column, low, high)
        if own.size:
            frequency += singularities.pattern_frequency(column, low)

        sentries: dict[int, float] = {}
        for channel, size, entry in inside:
            if entry.finite:
                sentries[channel] = max(
                    sentries.get(channel, 0.0), min(size, _BRIEF * entry.dose() / low)
                )
        parts = [(channel, Weights(entry, times, rows, high)) for channel, _, entry in inside]
        shape = (rows.size + _SENTRIES * len(sentries), 1 + len(channels))
        weights = partial(
            _weights, shape, np.searchsorted(rows, own), own_lags[own], parts, sentries, low, high
        )
        oscillation = max([0.0, *(abs(entry.pieces.rate.imag) for *_, entry in inside)])
        oscillation = max([oscillation, *(rate.imag for rate in rates)])
        yield rows, Window(low, high, frequency, *shape, weights, oscillation)


def _weights(
    shape: tuple[int, int],
    own_rows: Array,
    own_lags: Array,
    parts: list[tuple[int, Weights]],
    sentries: dict[int, float],
    low: float,
    high: float,
    s: Array,
) -> Array:
    weights = np.zeros((shape[0], s.size, shape[1]), dtype=complex)
    weights[own_rows, :, 0] = exponentials(own_lags, s)
    for channel, part in parts:
        weights[: part.offset.size, :, channel] += part(s)
    # A periodic source has nothing in the bands below its frequency, so the sum would seem to have settled there.
    # Sentries are plain steps at lags across the window, which settle only once the column's response is resolved.
    for number, (channel, size) in enumerate(sentries.items()):
        last = shape[0] - _SENTRIES * number
        weights[last - _SENTRIES : last, :, channel] = exponentials(
            np.linspace(low, high, _SENTRIES), s
        ) * (size / s)
    return weights

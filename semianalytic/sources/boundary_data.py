"""Boundary signals, sorted into those that can go inside the transform and those that need their own lags."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from cases import Table, Term
from cases.model.fields import Array

from ..transform.column import Column
from ..transform.laplace import Channel
from .segments import Pieces
from .time_shifts import steady_span


@dataclass(frozen=True, eq=False)
class Source:
    """One part of one signal."""

    channel: Channel
    part: Term | Table
    gain: float


def all_sources(column: Column) -> Iterator[Source]:
    for end, condition in enumerate(column.ends):
        for species, signal in enumerate(condition.signals):
            yield from (
                Source((end, species), part, condition.gain) for part in signal if condition.gain
            )


def split_sources(column: Column, until: float) -> tuple[list[Source], list[Source]]:
    """The smooth terms that run from t = 0 to `until`, and the other parts that start before then."""
    smooth: list[Source] = []
    switched: list[Source] = []
    for source in all_sources(column):
        part = source.part
        if (
            isinstance(part, Term)
            and part.start == 0
            and part.stop >= until
            and steady_span(part, until) >= until
        ):
            smooth.append(source)
        elif part.switches[0] < until:
            switched.append(source)
    return smooth, switched


def held_at_zero(column: Column, quantity: str, times: Array, points: Array) -> Array:
    """With axes (time, point, species): where a boundary prescribes the quantity, and its source is off.

    The inversion would get these zeros as the difference of a pulse's two ends, with their rounding.
    """
    held = np.zeros((times.size, points.size, column.species.size), dtype=bool)
    for end, condition in enumerate(column.ends):
        on_edge = points == column.edges[-end]
        if quantity == "mass" or not on_edge.any():
            continue
        prescribed = condition.b == 0
        if quantity == "flux":  # a c -+ b c' is a multiple of v c - D c'
            inward = column.velocity[-end] * (-1 if end else 1)
            products = condition.a * column.dispersion[-end], condition.b * inward
            prescribed = np.isclose(*products, rtol=4 * np.finfo(float).eps, atol=0)
        for species in np.flatnonzero(prescribed):
            values = [part(times) for part in condition.signals[species]]
            off = ~np.any([np.zeros(times.size), *values], axis=0)
            held[:, :, species] |= off[:, None] & on_edge
    return held


def boundary_data(column: Column, smooth: list[Source]) -> Callable[[Array], Array]:
    """The transform of the smooth terms, as (end, node, species)."""
    pieces = [
        (source.channel, Pieces.of_term(source.part, np.zeros(1), factor=source.gain))
        for source in smooth
        if isinstance(source.part, Term)
    ]

    def data(s: Array) -> Array:
        result = np.zeros((2, s.size, column.species.size), dtype=s.dtype)
        for (end, species), piece in pieces:
            result[end, :, species] += piece.transform(s)[0]
        return result

    return data

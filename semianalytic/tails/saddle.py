"""Values by their saddle points: a sum over the inputs, and the pieces of each one's past.

c(t) = sum of (1 / 2 pi i) integral of H(s) G(s) exp(s lag) ds,        each on its own contour
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cases import Impulse, Term
from cases.model.fields import Array
from cases.model.request import Request
from cases.model.signals import Part

from ..sources.boundary_data import all_sources, set_by_end
from ..sources.pieces import Piece, pieces_of
from ..transform.column import Column, descendants
from .contour import Integrands
from .quadrature import Integrals, integrate
from .response import Input, Response
from .scaled import NOTHING

_MOST_INTEGRALS = 2000  # at once
_MOST_NODES = 20_000  # on one contour; past them, multiple precision is no slower


@dataclass(frozen=True, eq=False)
class _Feed:
    """One input: the species that it enters, and the parts of its signal with their gain."""

    input: Input
    species: Array
    parts: list[tuple[Part, float]]

    def pieces(self, time: float) -> list[Piece]:
        return [piece for part, gain in self.parts for piece in pieces_of(part, time, gain)]


class SaddleSolver:
    """Values of a column at finite times, each to the `relative` error. It counts `evaluations`."""

    def __init__(self, request: Request, column: Column, relative: float) -> None:
        self.request, self.column, self.relative = request, column, relative
        self.feeds = list(_feeds(column))
        self.reaches = descendants(column.links())
        self.evaluations = 0

    def solve(self, species: int, t: Array, x: Array) -> Integrals:
        """One species at pairs of a time and a position. An infinite error means that it failed."""
        parts: list[tuple[Array, Integrals]] = []
        for feed in self.feeds:
            kept = np.flatnonzero(self.reaches[species] & self.reaches[:, feed.species].any(axis=1))
            if not kept.size:
                continue
            response = self._response(feed.input, kept)
            if not response.column.acyclic:  # then poles may lie anywhere
                return Integrals(np.zeros(t.size), np.full(t.size, np.inf), np.zeros(t.size))
            for owners, integrands in _batches(response, feed, t, x, self._felt(feed, species, x)):
                parts.append((owners, integrate(integrands, self.relative, _MOST_NODES)))
                self.evaluations += integrands.evaluations
        return _added_up(parts, t.size)

    def _felt(self, feed: _Feed, species: int, x: Array) -> tuple[Array, Array]:
        """Which positions feel the feed's endless pieces, and which its finite ones.

        At an end that sets the quantity, other inputs and an ended signal give only rounding.
        """
        endless, finite = np.ones((2, x.size), dtype=bool)
        for end, where in set_by_end(self.column, self.request.quantity, x):
            own = feed.input == (end, species)
            endless[where[:, species]] = own
            finite[where[:, species]] = own and self.request.quantity == "mass"
        return endless, finite

    def _response(self, given: Input, kept: Array) -> Response:
        """H(s) in the part of the network that lies between the input and `kept[0]`."""
        if not isinstance(given, str):
            given = (given[0], int(np.searchsorted(kept, given[1])))
        return Response(self.column.part(kept), given, self.request.quantity)


def _feeds(column: Column) -> Iterator[_Feed]:
    if (filled := column.filled_at_first).any():
        yield _Feed("initial", np.flatnonzero(filled), [(Impulse(1.0), 1.0)])
    if (produced := column.production.any(axis=0)).any():
        yield _Feed("production", np.flatnonzero(produced), [(Term(1.0), 1.0)])
    sources = list(all_sources(column))
    for channel in sorted({source.channel for source in sources}):
        parts = [(source.part, source.gain) for source in sources if source.channel == channel]
        yield _Feed(channel, np.array([channel[1]]), parts)


def _batches(
    response: Response, feed: _Feed, t: Array, x: Array, felt: tuple[Array, Array]
) -> Iterator[tuple[Array, Integrands]]:
    """Some integrals at a time, with the number of the value that each belongs to."""
    times, when = np.unique(t, return_inverse=True)
    pieces: list[Piece] = []
    owners: list[Array] = []
    for index, time in enumerate(times.tolist()):
        for piece in feed.pieces(time):
            if (own := np.flatnonzero((when == index) & felt[piece.pole is None])).size:
                pieces.append(piece)
                owners.append(own)
        sizes = [each.size for each in owners]
        if pieces and (sum(sizes) >= _MOST_INTEGRALS or index == times.size - 1):
            owner = np.concatenate(owners)
            yield (
                owner,
                Integrands(response, pieces, np.repeat(range(len(pieces)), sizes), x[owner]),
            )
            pieces, owners = [], []


def _added_up(parts: list[tuple[Array, Integrals]], count: int) -> Integrals:
    """The sum of the integrals that belong to each of `count` values, on the largest scale."""
    total = Integrals(np.zeros(count), np.zeros(count), np.full(count, NOTHING))
    for owners, part in parts:
        np.maximum.at(total.exponent, owners, part.exponent)
    for owners, part in parts:
        factor = np.exp(part.exponent - total.exponent[owners])
        np.add.at(total.values, owners, part.values * factor)
        np.add.at(total.error, owners, np.where(np.isinf(part.error), np.inf, part.error * factor))
    return total

"""The integrands  H(s) G(s) exp(s lag)  of many values at once: one for each piece and position."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cases.model.fields import Array

from ..sources.pieces import Piece
from .response import Response
from .scaled import Scaled

_OFF_THE_AXIS = 0.01  # times 1 / lag: it keeps each square root on one side of its cut


@dataclass(eq=False)
class Integrands:
    """Integral number i has the piece `pieces[piece[i]]` and the position `x[i]`.

    The methods take flat arrays: for each s, the number of its integral.
    """

    response: Response
    pieces: list[Piece]
    piece: Array
    x: Array
    evaluations: int = 0

    def by_integral(self, attribute: Callable[[Piece], complex]) -> Array:
        return np.array([attribute(piece) for piece in self.pieces])[self.piece]

    @cached_property
    def lag(self) -> Array:
        return self.by_integral(lambda piece: piece.lag)

    def phi(self, which: Array, s: Array) -> Array:
        """log |H(s) exp(s lag)|, with the size of the piece. Infinite if unknown."""
        response = self.responses(which, s + 1j * _OFF_THE_AXIS / self.lag[which])
        result = response.exponent + self._growth(which, s.real)
        return np.where(np.isfinite(result + response.mantissa), result, np.inf)

    def terms(self, which: Array, s: Array) -> tuple[Scaled, Array]:
        """The integrand, and the like of `phi`, which has none of the zeros of G."""
        response = self.responses(which, s)
        mantissa, exponent = response.mantissa.copy(), response.exponent.copy()
        for piece, own in self._by_piece(which):
            signal = Scaled.of(*piece.transform(s[own]))
            mantissa[own] *= signal.mantissa
            exponent[own] += signal.exponent
        return Scaled(mantissa, exponent), response.exponent + self._growth(which, s.real)

    def responses(self, which: Array, s: Array) -> Scaled:
        self.evaluations += s.size
        return self.response(s, self.x[which])

    def _growth(self, which: Array, s: Array) -> Array:
        result = np.empty(s.size)
        for piece, own in self._by_piece(which):
            result[own] = piece.growth(s[own])
        return result

    def _by_piece(self, which: Array) -> Iterator[tuple[Piece, Array]]:
        numbers = self.piece[which]
        order = np.argsort(numbers, kind="stable")
        present, firsts = np.unique(numbers[order], return_index=True)
        for number, own in zip(present, np.split(order, firsts[1:]), strict=True):
            yield self.pieces[number], own

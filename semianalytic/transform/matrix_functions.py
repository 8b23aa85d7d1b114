"""Functions of stacks of upper triangular matrices. None divides by a difference of two rates."""

import math

import numpy as np

from cases.model.fields import Array

from ..algebra import diagonal
from ..exponentials import exponential
from .layer_solution import scalar_roots

_REMAINDER = 1e-18  # of a Taylor series: below the rounding unit
_TERMS = 16  # at a norm of 1/2, (1/2)^16 / 16! is below that
_FACTORIALS = np.array([math.factorial(power) for power in range(_TERMS)], dtype=float)


def matrix_roots(dispersion: Array, velocity: float, operator: Array) -> Array:
    """X- and X+ of  D X^2 - v X - K = 0,  stacked.

    Their entries follow one diagonal at a time. The divisor is the gap between a decaying and a
    growing root.
    """
    own = np.stack(scalar_roots(dispersion, velocity, diagonal(operator)))
    opposite = own[::-1]
    size = dispersion.size
    roots = np.zeros((2, *operator.shape), dtype=operator.dtype)
    for offset in range(1, size):
        rows = np.arange(size - offset)
        entries = np.diagonal(operator, offset, -2, -1) / dispersion[rows]
        if offset > 1:
            known = np.einsum("...il,...li->...i", roots[..., :-offset, :], roots[..., offset:])
            entries = entries - known
        roots[..., rows, rows + offset] = entries / (own[..., offset:] - opposite[..., :-offset])
    diagonal(roots)[:] = own
    return roots


class MatrixExponential:
    """exp(A f) for 0 <= f <= 1, by scaling and squaring. A has axes (root, node, species, species).

    `whole` is exp(A), and `less_one` is exp(A) - I. Each square gets its exact diagonal back, so
    that a slow species loses nothing to the squarings that a fast one needs. Taking out the slowest
    exponent first leaves few squarings when the rates are alike.
    """

    def __init__(self, exponent: Array) -> None:
        entries = diagonal(exponent)
        slowest = entries.real.argmax(axis=-1)[..., None]
        self.shift = np.take_along_axis(entries, slowest, axis=-1)
        step = exponent.copy()
        diagonal(step)[:] -= self.shift
        self.terms, self.halvings = _terms_and_halvings(step)
        step *= 0.5**self.halvings

        self.powers = _powers(step, self.terms)
        flat = self.powers.reshape(*step.shape[:-2], self.terms, -1)
        series = (1 / _FACTORIALS[: self.terms]) @ flat.view(float)
        self.squares = [series.view(complex).reshape(step.shape)]
        for level in range(1, self.halvings + 1):
            square = self.squares[-1] @ self.squares[-1]
            if level % 2 == 0:
                diagonal(square)[:] = exponential(diagonal(step) * 2.0**level)
            self.squares.append(square)

        self.whole = self.squares[-1] * exponential(self.shift)[..., None]
        diagonal(self.whole)[:] = exponential(entries)
        self.less_one = self.whole.copy()
        diagonal(self.less_one)[:] = np.expm1(entries)

    def apply(self, root: int, vectors: Array, fractions: Array) -> Array:
        """From vectors (node, species, channel) to (node, channel, fraction, species)."""
        nodes, size, channels = vectors.shape
        steps, rest = np.divmod(fractions * 2.0**self.halvings, 1)
        terms = (self.powers[root] @ vectors).reshape(nodes, self.terms, -1)
        coefficients = rest[:, None] ** np.arange(self.terms) / _FACTORIALS[: self.terms]
        state = (coefficients @ terms.view(float)).view(complex)
        state = state.reshape(nodes, -1, size, channels).transpose(0, 3, 1, 2)
        for square in self.squares:  # one for each binary digit of the whole steps
            steps, odd = np.divmod(steps, 2)
            if (chosen := np.flatnonzero(odd)).size:
                state[:, :, chosen] = state[:, :, chosen] @ square[root, :, None].swapaxes(-1, -2)
        return state * exponential(self.shift[root] * fractions)[:, None, :, None]


def _terms_and_halvings(step: Array) -> tuple[int, int]:
    """Without its diagonal the matrix is nilpotent. So with like rates the series ends early."""
    size, spread = step.shape[-1], np.abs(diagonal(step)).max()
    for terms in (2, 4, 8, _TERMS):
        beyond = terms - size + 1
        if beyond > 0 and spread**beyond <= _REMAINDER * math.factorial(beyond):
            return terms, 0
    norm = np.abs(step).sum(axis=-1).max()
    return _TERMS, max(0, math.frexp(2 * norm)[1]) if norm < np.inf else 0


def _powers(step: Array, count: int) -> Array:
    """I, A, A^2, ... one below the other. `count` is a power of two."""
    size = step.shape[-1]
    powers = np.empty((*step.shape[:-2], count * size, size), dtype=step.dtype)
    powers[..., :size, :] = np.eye(size)
    powers[..., size : 2 * size, :] = highest = step
    for level in range(1, count.bit_length() - 1):
        highest, known = highest @ highest, size * 2**level
        np.matmul(powers[..., :known, :], highest, out=powers[..., known : 2 * known, :])
    return powers

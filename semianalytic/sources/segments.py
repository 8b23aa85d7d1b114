"""Stretches of a source, and their Laplace transforms.

A piece is  g(u) = Re[ exp(rate u) (c0 + c1 u + ...) ]  for 0 < u <= width, and the width may be infinite.
"""

import math
from dataclasses import dataclass

import numpy as np

from cases import Term
from cases.model.fields import Array

from ..algebra import exponentials


@dataclass(frozen=True, eq=False)
class Pieces:
    """Pieces that share a rate. `coefficients` has axes (piece, power)."""

    rate: complex
    coefficients: Array
    width: Array

    @classmethod
    def of_term(
        cls, term: Term, offset: Array, width: Array | float = np.inf, factor: Array | float = 1.0
    ) -> "Pieces":
        """What a term does from each `offset` after its start, times a factor."""
        rate = complex(-term.decay, term.omega)
        size = factor * term.amplitude * np.exp(rate * offset + 1j * term.phase)
        binomials = [math.comb(term.power, power) for power in range(term.power + 1)]
        coefficients = size[:, None] * binomials * offset[:, None] ** np.arange(term.power, -1, -1)
        return cls(
            rate,
            coefficients if term.omega else coefficients.real,
            np.broadcast_to(width, offset.shape),
        )

    def __getitem__(self, chosen: Array | slice) -> "Pieces":
        return Pieces(self.rate, self.coefficients[chosen], self.width[chosen])

    def doses(self) -> Array:
        """For each finite piece, about the integral of its size, and no less."""
        powers = np.arange(1, self.coefficients.shape[1] + 1)
        width, growth = self.width[:, None], self.rate.real
        if growth < 0:
            width = np.minimum(width, powers / -growth)
        return (np.abs(self.coefficients) * width**powers).sum(axis=1) * np.exp(
            max(growth, 0) * self.width
        )

    def transform(self, s: Array) -> Array:
        """With axes (piece, node). The pieces must be all finite or all endless."""
        if not self.rate.imag:
            return _integral(self.coefficients.real, self.width, self.rate, s)
        conjugate = _integral(self.coefficients.conj(), self.width, self.rate.conjugate(), s)
        return (_integral(self.coefficients, self.width, self.rate, s) + conjugate) / 2


def _integral(coefficients: Array, width: Array, rate: complex, s: Array) -> Array:
    """Of exp((rate - s) u) times a polynomial: by parts, or by series where the ends would cancel."""
    exponent = (rate if rate.imag else rate.real) - s
    powers = np.arange(coefficients.shape[1])
    factorials = np.array([math.factorial(power) for power in powers], dtype=float)
    by_parts = (-1 / exponent) ** (powers[:, None] + 1)
    result = (coefficients * factorials) @ by_parts
    if np.isinf(width[0]):
        return result

    derivatives, polynomial = np.empty_like(coefficients), coefficients
    for order in powers:
        derivatives[:, order] = (polynomial * width[:, None] ** powers[: polynomial.shape[1]]).sum(
            axis=1
        )
        polynomial = polynomial[:, 1:] * powers[1 : polynomial.shape[1]]
    if rate.imag:
        derivatives *= np.exp(1j * rate.imag * width)[:, None]
    result -= exponentials(width, rate.real - s) * (derivatives @ by_parts)

    radius = max(1.0, powers[-1] / 2.5)
    near = np.flatnonzero(np.abs(exponent) * width.min() <= radius)
    if near.size:
        orders = np.arange(int(15 + 5 * radius))
        longest = width.max()
        moments = (coefficients * width[:, None] ** (powers + 1)) @ (
            1 / (powers[:, None] + orders + 1)
        )
        series = np.cumprod(
            np.vstack([np.ones(near.size), exponent[near] * longest / orders[1:, None]]), axis=0
        )
        summed = (moments * (width[:, None] / longest) ** orders) @ series
        result[:, near] = np.where(
            width[:, None] * np.abs(exponent[near]) <= radius, summed, result[:, near]
        )
    return result

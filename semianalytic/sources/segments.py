"""Segments of a signal, and their Laplace transforms.

    g(u) = Re[ exp(rate u) (c0 + c1 u + ...) ]        for 0 < u <= width

The width may be infinite.
"""

import math
from dataclasses import dataclass

import numpy as np

from cases import Term
from cases.model.fields import Array

from ..exponentials import exponential, exponentials

# Integration by parts cancels where |exponent x width| is below 1, or below degree / 2.
_DEGREES_PER_RADIUS = 2
# Terms of the series that serves there: radius^terms / terms! is then below the rounding unit.
_LEAST_TERMS, _TERMS_PER_RADIUS = 15, 5


@dataclass(frozen=True, eq=False)
class Segments:
    """Segments that share a rate. `coefficients` has axes (segment, power)."""

    rate: complex
    coefficients: Array
    width: Array

    @classmethod
    def of_term(
        cls, term: Term, offset: Array, width: Array | float = np.inf, factor: Array | float = 1.0
    ) -> "Segments":
        """What a term does from each `offset` after its start, times a factor."""
        rate = complex(-term.decay, term.omega)
        size = factor * term.amplitude * np.exp(rate * offset + 1j * term.phase)
        binomials = [math.comb(term.power, power) for power in range(term.power + 1)]
        offset_powers = offset[:, None] ** np.arange(term.power, -1, -1)
        coefficients = size[:, None] * binomials * offset_powers
        if not term.omega:
            coefficients = coefficients.real
        return cls(rate, coefficients, np.full(offset.shape, width))

    def __getitem__(self, chosen: Array | slice) -> "Segments":
        return type(self)(self.rate, self.coefficients[chosen], self.width[chosen])

    def doses(self) -> Array:
        """For each finite segment, about the integral of its size, and no less."""
        powers = np.arange(1, self.coefficients.shape[1] + 1)
        width, growth = self.width[:, None], self.rate.real
        if growth < 0:
            width = np.minimum(width, powers / -growth)
        polynomial = (np.abs(self.coefficients) * width**powers).sum(axis=1)
        return polynomial * np.exp(max(growth, 0) * self.width)

    def backward(self) -> "Segments":
        """g(width - u) / exp(decay or growth over the width), for finite segments."""
        orders = np.arange(self.coefficients.shape[1])
        factorials = np.array([math.factorial(order) for order in orders], dtype=float)
        coefficients = _derivatives_at_the_end(self) * (-1.0) ** orders / factorials
        if self.rate.imag:
            coefficients = coefficients * np.exp(1j * self.rate.imag * self.width)[:, None]
        return Segments(-self.rate, coefficients, self.width)

    def transform(self, s: Array) -> Array:
        """With axes (segment, node). The segments must be all finite or all endless."""
        if not self.rate.imag:
            return _integral(Segments(self.rate, self.coefficients.real, self.width), s)
        conjugate = Segments(self.rate.conjugate(), self.coefficients.conj(), self.width)
        return (_integral(self, s) + _integral(conjugate, s)) / 2


class Impulses(Segments):
    """Segments of no width, whose one coefficient is their dose."""

    @classmethod
    def of(cls, dose: float) -> "Impulses":
        return cls(0j, np.array([[dose]]), np.zeros(1))

    def doses(self) -> Array:
        return np.abs(self.coefficients[:, 0])

    def transform(self, s: Array) -> Array:
        return self.coefficients * np.ones_like(s)


def _integral(segments: Segments, s: Array) -> Array:
    """Of exp((rate - s) u) times the polynomial: by parts, or by series where that would cancel."""
    rate, coefficients, width = segments.rate, segments.coefficients, segments.width
    exponent = (rate if rate.imag else rate.real) - s
    powers = np.arange(coefficients.shape[1])
    radius = max(1.0, powers[-1] / _DEGREES_PER_RADIUS)
    furthest = np.abs(exponent).max(initial=0.0) * width.max()
    if furthest <= radius:
        return _series(segments, exponent, int(_LEAST_TERMS + _TERMS_PER_RADIUS * furthest))

    factorials = np.array([math.factorial(power) for power in powers], dtype=float)
    by_parts = (-1 / exponent) ** (powers[:, None] + 1)
    result = (coefficients * factorials) @ by_parts
    if np.isinf(width[0]):
        return result

    derivatives = _derivatives_at_the_end(segments)
    if rate.imag:
        derivatives *= np.exp(1j * rate.imag * width)[:, None]
    result -= exponentials(width, rate.real - s) * (derivatives @ by_parts)

    near = np.flatnonzero(np.abs(exponent) * width.min() <= radius)
    if near.size:
        series = _series(segments, exponent[near], int(_LEAST_TERMS + _TERMS_PER_RADIUS * radius))
        within = width[:, None] * np.abs(exponent[near]) <= radius
        result[:, near] = np.where(within, series, result[:, near])
    return result


def _derivatives_at_the_end(segments: Segments) -> Array:
    """Of the polynomial, with axes (segment, order)."""
    polynomial = segments.coefficients
    derivatives = np.empty_like(polynomial)
    for order in range(derivatives.shape[1]):
        powers = np.arange(polynomial.shape[1])
        derivatives[:, order] = (polynomial * segments.width[:, None] ** powers).sum(axis=1)
        polynomial = polynomial[:, 1:] * powers[1:]
    return derivatives


def _series(segments: Segments, exponent: Array, terms: int) -> Array:
    """The integral from the polynomial's moments and the Taylor series of the exponential.

    A high power has its weight at the end, so the series is taken there. From the start, it would
    cancel as the exponential decays.
    """
    powers, orders = np.arange(segments.coefficients.shape[1]), np.arange(terms)
    width, longest = segments.width[:, None], segments.width.max()
    from_end = powers[-1] > _DEGREES_PER_RADIUS
    monomial_integrals = 1 / (powers[:, None] + orders + 1)  # over a width of 1
    if from_end:  # of u^power (u - 1)^order
        monomial_integrals[:, 1:] *= np.cumprod(
            -orders[1:] / (powers[:, None] + orders[1:]), axis=1
        )
    moments = (segments.coefficients * width ** (powers + 1)) @ monomial_integrals
    ratios = exponent * longest / orders[1:, None]
    taylor = np.cumprod(np.vstack([np.ones(exponent.size), ratios]), axis=0)
    series = (moments * (width / longest) ** orders) @ taylor
    return series * exponential(width * exponent) if from_end else series

"""Weeks' method (1966): a series of Laguerre functions, whose coefficients come from one FFT.

    f(t) = exp(sigma t) sum a_n exp(-b t) L_n(2 b t),        n < N

The order is N. As in Weideman (1999), sigma and b minimise an error estimate made from the next N terms and the
rounding of the first N. His bound holds for all t; summing those terms at the t in hand gives a sharper choice.
 The search is part of the method's cost, and its evaluations are counted.
"""

from itertools import product

import numpy as np

from cases.model.fields import Array

from .rule import EPSILON, Function


def weeks(transform: Function, t: Array, order: int) -> tuple[Array, Array]:
    results = [_at_one_time(transform, float(time), order) for time in t]
    return np.array([value for value, _ in results]), np.array([error for _, error in results])


def _at_one_time(transform: Function, t: float, order: int) -> tuple[Array, Array]:
    tried: dict[tuple[float, float], tuple[float, Array, Array]] = {}

    def score(point: tuple[float, float]) -> float:
        """`point` holds the base-2 logarithms of sigma t and of b t / N."""
        if point not in tried:
            value, error = _series(transform, t, order, 2 ** point[0], order * 2 ** point[1])
            tried[point] = (
                float(np.nan_to_num(error.max(), nan=np.inf, posinf=np.inf)),
                value,
                error,
            )
        return tried[point][0]

    best = min(product((1.0, 2.5, 3.5), (-3.0, -1.0, 0.5)), key=score)
    for stride in (1.0, 0.5, 0.5, 0.25):
        moves = [
            (best[0] + across * stride / 2, best[1] + up * stride)
            for across, up in ((1, 0), (-1, 0), (0, 1), (0, -1))
        ]
        # Past b t = 2 N the first N functions have not yet reached t, and a small tail would prove nothing.
        best = min([best, *(move for move in moves if move[1] <= 0.75)], key=score)
    return tried[best][1:]


def _series(
    transform: Function, t: float, order: int, sigma: float, b: float
) -> tuple[Array, Array]:
    """The value and its estimate, with sigma and b in units of 1 / t."""
    count = 2 * order
    factor = 2 * b / (1 - np.exp(1j * np.pi * (np.arange(count) + 0.5) / count))
    upper = transform((sigma - b + factor) / t) * (factor / t)[:, None]
    spectrum = np.fft.fft(upper, n=2 * count, axis=0)[:count]
    coefficients = (
        spectrum * np.exp(-0.5j * np.pi * np.arange(count) / count)[:, None]
    ).real / count
    terms = (np.exp(sigma) * _laguerre_functions(count, 2 * b))[:, None] * coefficients
    tail = np.abs(np.cumsum(terms[order:], axis=0)).max(axis=0)
    return terms[:order].sum(axis=0), 2 * tail + EPSILON * np.exp(sigma) * np.abs(
        coefficients[:order]
    ).sum(axis=0)


def _laguerre_functions(order: int, x: float) -> Array:
    """exp(-x / 2) L_n(x), with the exponential fed in as the polynomials grow, so that neither leaves the range."""
    values, owed = np.empty(order), np.empty(order)
    before, now, logarithm = 0.0, 1.0, -x / 2
    for n in range(order):
        values[n], owed[n] = now, logarithm
        before, now = now, ((2 * n + 1 - x) * now - n * before) / (n + 1)
        if abs(now) > 2.0**300:
            before, now, logarithm = (
                before * 2.0**-300,
                now * 2.0**-300,
                logarithm + 300 * np.log(2),
            )
    return values * np.exp(owed)

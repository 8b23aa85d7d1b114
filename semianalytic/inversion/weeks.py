"""Weeks' method (1966): a series of Laguerre functions, whose coefficients come from one FFT.

    f(t) = exp(sigma t) sum a_n exp(-b t) L_n(2 b t),        n < N

The order is N. As in Weideman (1999), sigma and b minimise an error estimate made from the next N
terms and the rounding of the first N. His bound holds for all t; summing those terms at the t in
hand gives a sharper choice. The search is part of the method's cost, and is counted.
"""

from functools import cache
from itertools import product

import numpy as np

from cases.model.fields import Array

from .rule import EPSILON, Function

# The search is over the base-2 logarithms of sigma t and of b t / N: a coarse grid, then steps.
_GRID = list(product((1.0, 2.5, 3.5), (-3.0, -1.0, 0.5)))
_STRIDES = (1.0, 0.5, 0.5, 0.25)
_MOVES = ((0.5, 0), (-0.5, 0), (0, 1), (0, -1))
# Near b t = 2 N the first N functions have not yet reached t, and a small tail would prove nothing.
_HIGHEST_B = 0.75
_RESCALING = 300  # bits by which the Laguerre recurrence is scaled down before it can overflow


def weeks(transform: Function, t: Array, order: int) -> tuple[Array, Array]:
    values, errors = zip(
        *(_at_one_time(transform, time, order) for time in t.tolist()), strict=True
    )
    return np.array(values), np.array(errors)


def _at_one_time(transform: Function, t: float, order: int) -> tuple[Array, Array]:
    @cache
    def series(point: tuple[float, float]) -> tuple[Array, Array]:
        return _series(transform, t, order, sigma=2 ** point[0], b=order * 2 ** point[1])

    def score(point: tuple[float, float]) -> float:
        _, error = series(point)
        return float(np.nan_to_num(error.max(), nan=np.inf, posinf=np.inf))

    best = min(_GRID, key=score)
    for stride in _STRIDES:
        near = [(best[0] + across * stride, best[1] + up * stride) for across, up in _MOVES]
        allowed = [point for point in near if point[1] <= _HIGHEST_B]
        best = min([best, *allowed], key=score)
    return series(best)


def _series(
    transform: Function, t: float, order: int, sigma: float, b: float
) -> tuple[Array, Array]:
    """The value and its estimate, with sigma and b in units of 1 / t."""
    count = 2 * order
    on_circle = np.exp(1j * np.pi * (np.arange(count) + 0.5) / count)
    factor = 2 * b / (1 - on_circle)
    upper_half = transform((sigma - b + factor) / t) * (factor / t)[:, None]
    spectrum = np.fft.fft(upper_half, n=2 * count, axis=0)[:count]
    half_step = np.exp(-0.5j * np.pi * np.arange(count) / count)
    coefficients = (spectrum * half_step[:, None]).real / count

    terms = (np.exp(sigma) * _laguerre_functions(count, 2 * b))[:, None] * coefficients
    tail = np.abs(np.cumsum(terms[order:], axis=0)).max(axis=0)
    rounding = EPSILON * np.exp(sigma) * np.abs(coefficients[:order]).sum(axis=0)
    return terms[:order].sum(axis=0), 2 * tail + rounding


def _laguerre_functions(order: int, x: float) -> Array:
    """exp(-x / 2) L_n(x). The exponential is fed in as the polynomials grow, to stay in range."""
    values, logarithms = np.empty(order), np.empty(order)
    before, now, logarithm = 0.0, 1.0, -x / 2
    for n in range(order):
        values[n], logarithms[n] = now, logarithm
        before, now = now, ((2 * n + 1 - x) * now - n * before) / (n + 1)
        if abs(now) > 2.0**_RESCALING:
            before *= 2.0**-_RESCALING
            now *= 2.0**-_RESCALING
            logarithm += _RESCALING * np.log(2)
    return values * np.exp(logarithms)

"""Cylinders:  Phi = 2 I1(r) / (r I0(r)),  with r^2 = Z.

Bessel functions have no formula for doubling. Where every eigenvalue of r is large, their ratio has
an asymptotic series in 1 / r. Elsewhere the continued fraction is as long as the largest needs.
"""

import math
from fractions import Fraction
from functools import cache

import numpy as np

from cases.model.fields import Array

from ...algebra import inverse, multiply
from .blocks import ShapeFunctions, continued_fraction
from .square_root import square_root

# From this real part of r on, this many terms of the series and the neglected exp(-2 r) are both
# below 1e-19.
_LARGE, _SERIES_TERMS = 25.0, 25
# The fraction's error falls as exp(-terms^2 Re(1 / r)), and faster once terms exceed |r|.
_DECAY_NEEDED, _PAST_R, _SPARE_TERMS = 44.0, 1.5, 15
_SHIFT = 6.0  # past the first pole of Phi, so that the root exists wherever Phi is needed
_MOST_TERMS = 30_000  # for eigenvalues of r below 25 and above 2e7 at once; beyond it, NaN


def cylinder(z: Array) -> ShapeFunctions:
    found = ShapeFunctions(*np.full((3, *z.shape), np.nan, dtype=z.dtype))
    finite = np.asarray(np.isfinite(z).all(axis=(1, 2)))
    r = np.sqrt(np.linalg.eigvals(np.where(finite[:, None, None], z, 1).astype(complex)))
    large = finite & (r.real.min(axis=1) >= _LARGE)
    terms = _terms_needed(r)
    moderate = finite & ~large & (terms <= _MOST_TERMS)

    def store(chosen: Array, functions: ShapeFunctions) -> None:
        for whole, part in zip(found, functions, strict=True):
            whole[chosen] = part

    if large.any():
        store(large, _asymptotic(z[large]))
    if moderate.any():
        length = math.ceil(terms[moderate].max())
        store(moderate, _long_fraction(z[moderate], length))
    return found


def _long_fraction(z: Array, terms: int) -> ShapeFunctions:
    """A product with Z on one side would magnify rounding between unlike eigenvalues, term by term.

    With  S^2 = Z + shift,  the product  S T S - shift T  is the same for any function T of Z.
    """
    if z.shape[-1] == 1:
        return continued_fraction(z, 2, terms)
    root = square_root(z + _SHIFT * np.eye(z.shape[-1]))
    return continued_fraction(z, 2, terms, lambda tail: root @ tail @ root - _SHIFT * tail)


def _terms_needed(r: Array) -> Array:
    size = np.abs(r)
    by_decay = size * np.sqrt(_DECAY_NEEDED / np.maximum(r.real, np.finfo(float).tiny ** 0.5))
    return np.minimum(by_decay, _PAST_R * size).max(axis=1) + _SPARE_TERMS


def _asymptotic(z: Array) -> ShapeFunctions:
    identity, real = np.eye(z.shape[-1]), z.real.dtype.type
    root = square_root(z)
    per_root = inverse(root)
    ratio = np.zeros_like(z)
    for coefficient in reversed(_series()):
        # Whole numbers of this size round once, in any precision.
        value = real(coefficient.numerator) / real(coefficient.denominator)
        ratio = multiply(per_root, ratio) + value * identity
    mean = 2 * multiply(per_root, ratio)
    lag = multiply(identity - mean, multiply(per_root, per_root))
    return ShapeFunctions(mean, 2 * multiply(root, ratio), lag)


@cache
def _series() -> list[Fraction]:
    """Of y = I1 / I0 in powers of 1 / r, from its equation  y' = 1 - y / r - y^2."""
    series = [Fraction(1)]
    for k in range(1, _SERIES_TERMS):
        products = sum(series[i] * series[k - i] for i in range(1, k))
        series.append(((k - 2) * series[-1] - products) / 2)
    return series

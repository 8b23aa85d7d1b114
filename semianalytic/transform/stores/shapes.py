"""Diffusion into a slab, a sphere or a cylinder, as functions of a matrix  Z = r^2.

Phi(Z) is the mean over the block of the solution that is 1 at its surface. No function here needs
eigenvectors, so equal rates are an ordinary input.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ...algebra import inverse, multiply

_SMALL_TERMS = 10  # of the fraction: at a norm of 1/4 it is then good to 1e-24
_THIN = 0.25  # the norm of Z for which the continued fraction is short
_MOST_DOUBLINGS = 500  # each doubles r tanh r, which must stay within the range of a double
# For cylinders. From this real part of r on, this many terms of the series and the neglected
# exp(-2 r) are both below 1e-19.
_LARGE, _SERIES_TERMS = 25.0, 25
# The fraction's error falls as exp(-terms^2 Re(1 / r)), and faster once terms exceed |r|.
_DECAY_NEEDED, _PAST_R, _SPARE_TERMS = 44.0, 1.5, 15
_SHIFT = 6.0  # past the first pole of Phi, so that the root exists wherever Phi is needed
_MOST_TERMS = 30_000  # for eigenvalues of r below 25 and above 2e7 at once; beyond it, NaN


class ShapeFunctions(NamedTuple):
    """A block's functions: `mean` is Phi, `flux` is Z Phi, and `lag` is (I - Phi) Z^-1.

    The last two would cancel if they came from Phi.
    """

    mean: Array
    flux: Array
    lag: Array


def _continued_fraction(
    z: Array,
    dimensions: int,
    terms: int = _SMALL_TERMS,
    times_z: Callable[[Array], Array] | None = None,
) -> ShapeFunctions:
    """The functions of a slab, cylinder or sphere, with d = 1, 2 or 3:

        Phi = d / (d + Z / (d + 2 + Z / (d + 4 + ...)))

    `times_z` may stand in for the product with Z.
    """
    identity, times_z = np.eye(z.shape[-1]), times_z or partial(multiply, z)
    tail = np.zeros_like(z)
    for level in range(terms, 0, -1):
        tail = inverse((dimensions + 2 * level) * identity + times_z(tail))
    first = inverse(dimensions * identity + times_z(tail))
    mean = dimensions * first
    return ShapeFunctions(mean, multiply(z, mean), multiply(tail, first))


class _Slab(NamedTuple):
    """A slab's functions, and `across` = r / sinh(2 r): the flux at one face per C at the other."""

    functions: ShapeFunctions
    across: Array

    @classmethod
    def thin(cls, z: Array) -> "_Slab":
        functions = _continued_fraction(z, dimensions=1)
        sech_squared = np.eye(z.shape[-1]) - multiply(functions.flux, functions.mean)
        return cls(functions, multiply(sech_squared, inverse(2 * functions.mean)))

    def doubled(self) -> "_Slab":
        mean, flux, lag = self.functions
        sech = multiply(self.across, inverse(self.across + flux))  # of 2 r
        ratio = (np.eye(sech.shape[-1]) + sech) / 2  # of the new Phi to the old
        functions = ShapeFunctions(
            mean=multiply(ratio, mean),
            flux=4 * multiply(ratio, flux),
            lag=multiply(ratio, multiply(mean, mean) + lag) / 4,
        )
        return _Slab(functions, multiply(sech, self.across))


def _thinned(z: Array) -> tuple[Array, int]:
    """Z for a block that is thin enough, and the number of halvings that this took."""
    norm = float(np.abs(z).sum(axis=-1).max())
    halvings = math.ceil(math.log(norm / _THIN, 4)) if _THIN < norm < np.inf else 0
    return z * 0.25**halvings, halvings


def slab(z: Array) -> ShapeFunctions:
    """Phi = tanh(r) / r.  A thin slab is doubled up to the whole, as a layer is in `doubling`.

    The formula for tanh(2 r) alone would be unstable for a matrix, so both faces are carried.
    """
    thin, halvings = _thinned(z)
    block = _Slab.thin(thin)
    for _ in range(halvings):
        block = block.doubled()
    return block.functions


def sphere(z: Array) -> ShapeFunctions:
    """Phi = 3 (r coth r - 1) / r^2.

    Since  2 r coth(2 r) = r coth r + r tanh r,  a sphere doubles by adding a slab's functions.
    """
    thin, halvings = _thinned(z)
    own, slab = _continued_fraction(thin, dimensions=3), _Slab.thin(thin)
    for _ in range(halvings):
        own = ShapeFunctions(
            mean=(own.mean + 3 * slab.functions.mean) / 4,
            flux=own.flux + 3 * slab.functions.flux,
            lag=(own.lag + 3 * slab.functions.lag) / 16,
        )
        slab = slab.doubled()
    return own


def square_root(z: Array) -> Array:
    """The principal square root of each matrix, as the limit of  r tanh(n r)  for large n.

    It is NaN for a matrix with an eigenvalue on the negative axis, if only by rounding.
    """
    thin, halvings = _thinned(z)
    block, unit = _Slab.thin(thin), np.finfo(z.dtype).eps
    for doublings in range(_MOST_DOUBLINGS):
        far, near = np.abs(block.across).sum(axis=-1), np.abs(block.functions.flux).sum(axis=-1)
        unsettled = (far > unit * np.minimum(near, 1)).any(axis=-1)
        root = block.functions.flux * 2.0 ** (halvings - doublings)
        if not unsettled.any():
            break
        block = block.doubled()
    root[unsettled] = np.nan
    return root


def cylinder(z: Array) -> ShapeFunctions:
    """Phi = 2 I1(r) / (r I0(r)).

    Bessel functions have no formula for doubling. Where every eigenvalue of r is large, their ratio
    has an asymptotic series in 1 / r. Elsewhere the continued fraction is as long as r needs.
    """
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
    """A cylinder's continued fraction, with many terms.

    A product with Z on one side would magnify rounding between unlike eigenvalues, term by term.
    With  S^2 = Z + shift,  the product  S T S - shift T  is the same for any function T of Z.
    """
    if z.shape[-1] == 1:
        return _continued_fraction(z, 2, terms)
    root = square_root(z + _SHIFT * np.eye(z.shape[-1]))
    return _continued_fraction(z, 2, terms, lambda tail: root @ tail @ root - _SHIFT * tail)


def _terms_needed(r: Array) -> Array:
    size = np.abs(r)
    by_decay = size * np.sqrt(_DECAY_NEEDED / np.maximum(r.real, np.finfo(float).tiny ** 0.5))
    return np.minimum(by_decay, _PAST_R * size).max(axis=1) + _SPARE_TERMS


def _asymptotic(z: Array) -> ShapeFunctions:
    """A cylinder's functions for large r, from the series of I1 / I0 in 1 / r."""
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
    """The coefficients of y = I1 / I0 in powers of 1 / r, from  y' = 1 - y / r - y^2."""
    series = [Fraction(1)]
    for k in range(1, _SERIES_TERMS):
        products = sum(series[i] * series[k - i] for i in range(1, k))
        series.append(((k - 2) * series[-1] - products) / 2)
    return series

"""De Hoog, Knight and Stokes (1982): a Fourier series, summed as a continued fraction.

    f(t) = exp(g t) / T  Re sum' F(g + i k pi / T) z^k,        z = exp(i pi t / T),  k = 0 .. 2 M

The order is M. Each time has its own T = 2 t. The quotient-difference table gives the fraction's
coefficients.
"""

import math

import numpy as np

from cases.model.fields import Array

from .rule import EPSILON, TERM_ROUNDING, Function, sample

_ALIASING = 28.0  # exp(-28) of aliasing is about equal to exp(28 / 4) times the rounding
_Z = 1j
_UNDERFLOW = 1e-120  # of the largest term: near where the transform sets its values to 0
_LATER_OVER_FIRST = 30  # the function five times later, at most, over the undamped first term
_ZERO = 1e-12  # a coefficient this small ends the fraction exactly
_VANISHING = 1e-3  # the first term over the second
_CONVERGED = 12  # coefficients, after which a table breaks down only once it has converged
_COMPARED = 4  # earlier convergents, whose distance from the last is the estimate
_RESCALED_EVERY = 100  # steps of the recurrence, which leaves the range of doubles in thousands
_TERMS_AT_ONCE = 16_000  # their table's three working arrays stay in a cache of one megabyte


def dehoog(transform: Function, t: Array, order: int) -> tuple[Array, Array]:
    index = np.arange(2 * order + 1)
    terms = sample(transform, _ALIASING / 4 + 0.5j * np.pi * index, t).swapaxes(0, 1)
    terms = terms * (np.exp(_ALIASING / 4) / (2 * t))[:, None]
    terms[0] /= 2
    # The table divides by the first term. A constant added to it is added to the sum.
    lift = np.where(np.abs(terms[0]) < _VANISHING * np.abs(terms[1]), np.abs(terms[1]), 0)
    terms[0] += lift
    sizes = np.abs(terms)

    # The table divides by the terms. Where they have died away, the plain sum has converged.
    direct = np.tensordot(_Z ** (index % 4), terms, axes=1)
    negligible = EPSILON * sizes.max(axis=0) + _UNDERFLOW * sizes.max(axis=(0, 2))[:, None]
    died_away = sizes[-2:].max(axis=0) <= negligible
    result, change = direct.copy(), sizes[-2:].sum(axis=0)
    if not died_away.all():
        *earlier, last = _convergents(_coefficients(terms[:, ~died_away]))
        result[~died_away] = last
        change[~died_away] = np.abs(last - np.array(earlier)).max(axis=0)
    # Terms that are nothing but rounding break the table too. Their sum is as good as their size.
    broken = ~np.isfinite(result + change)
    result = np.where(broken, direct, result)
    change = np.where(broken, sizes.sum(axis=0), change)

    # Aliasing comes from five times later, when any value may have reached the size of the largest.
    aliasing = np.exp(-_ALIASING * 1.25) * _LATER_OVER_FIRST * sizes[0].max(axis=-1, keepdims=True)
    return result.real - lift, change + TERM_ROUNDING * sizes.sum(axis=0) + aliasing


def _coefficients(terms: Array) -> Array:
    """The d_k for which  d_0 / (1 + d_1 z / (1 + d_2 z / ...))  matches the series.

    The fraction ends if the table breaks down.
    """
    parts = min(math.ceil(terms.size / _TERMS_AT_ONCE), terms.shape[1])
    table = np.hstack([_quotient_difference(part) for part in np.array_split(terms, parts, axis=1)])

    broken = np.logical_or.accumulate(~np.isfinite(table), axis=0) & np.isfinite(terms).all(axis=0)
    # The estimate would see any fraction that has ended as one that has converged.
    after_a_zero = np.logical_or.accumulate(np.abs(table) < _ZERO, axis=0)
    late = (np.arange(len(table)) > _CONVERGED)[:, None]
    return np.where(broken & (after_a_zero | late), 0, table)


def _quotient_difference(terms: Array) -> Array:
    """The head of each column of the table. A column overwrites the last one of its kind."""
    heads = np.empty(terms.shape, terms.dtype)
    quotients = np.divide(terms[1:], terms[:-1], order="C")
    differences, steps = np.zeros_like(heads), np.empty_like(heads)
    for column in range(1, len(terms), 2):
        differences = differences[1 : len(quotients)]
        differences += np.subtract(quotients[1:], quotients[:-1], out=steps[: len(differences)])
        heads[column], heads[column + 1] = quotients[0], differences[0]
        quotients = quotients[1:-1]
        quotients *= differences[1:]
        quotients /= differences[:-1]
    return np.vstack([terms[:1], -heads[1:]])


def _convergents(coefficients: Array) -> list[Array]:
    """The last few convergents. The very last has the authors' estimate of the remainder."""
    tops = [np.zeros_like(coefficients[0]), coefficients[0]]
    bottoms = [np.ones_like(coefficients[0])] * 2
    half = (1 + (coefficients[-2] - coefficients[-1]) * _Z) / 2
    remainder = -half * (1 - np.sqrt(1 + coefficients[-1] * _Z / half**2))
    for index, factor in enumerate((*(coefficients[1:-1] * _Z), remainder), start=1):
        tops = [*tops[-_COMPARED:], tops[-1] + factor * tops[-2]]
        bottoms = [*bottoms[-_COMPARED:], bottoms[-1] + factor * bottoms[-2]]
        if index % _RESCALED_EVERY == 0:
            scale = np.ldexp(1.0, -np.frexp(np.abs(bottoms[-1]))[1])  # a power of 2 rounds nothing
            tops, bottoms = [top * scale for top in tops], [bottom * scale for bottom in bottoms]
    return [top / bottom for top, bottom in zip(tops, bottoms, strict=True)]

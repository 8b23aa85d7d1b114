"""De Hoog, Knight and Stokes (1982): the Fourier series on a Bromwich line, summed as a continued fraction.

    f(t) = exp(g t) / T  Re sum' F(g + i k pi / T) z^k,        z = exp(i pi t / T),  k = 0 .. 2 M

The order is M. Each time has its own T = 2 t. The quotient-difference table gives the fraction's coefficients.
"""

import numpy as np

from cases.model.fields import Array

from .rule import EPSILON, Function, sample

_ALIASING = (
    28.0  # exp(-28) of aliasing against exp(28 / 4) times the rounding: the two are about equal
)
_Z = 1j


def dehoog(transform: Function, t: Array, order: int) -> tuple[Array, Array]:
    index = np.arange(2 * order + 1)
    terms = sample(transform, _ALIASING / 4 + 0.5j * np.pi * index, t).swapaxes(0, 1)
    terms = terms * (np.exp(_ALIASING / 4) / (2 * t))[:, None]
    terms[0] /= 2
    sizes = np.abs(terms)
    convergents = _convergents(_coefficients(terms))
    result = convergents[-1]
    change = np.max([np.abs(result - other) for other in convergents[:-1]], axis=0)

    # The table divides by the terms. Where they are zero or have underflowed, the plain sum has already converged.
    direct = np.tensordot(_Z ** (index % 4), terms, axes=1)
    spent = (
        sizes[-2:].max(axis=0)
        <= EPSILON * sizes.max(axis=0) + 1e-120 * sizes.max(axis=(0, 2))[:, None]
    )
    result, change = (
        np.where(spent, direct, result),
        np.where(spent, sizes[-2:].sum(axis=0), change),
    )
    # Terms that are nothing but rounding break the table too. Their plain sum is as good as their size.
    broken = ~np.isfinite(result + change)
    result, change = np.where(broken, direct, result), np.where(broken, sizes.sum(axis=0), change)
    # Aliasing comes from five times later, when any value may have reached the size of the largest.
    aliasing = np.exp(-_ALIASING * 1.25) * 30 * sizes[0].max(axis=-1, keepdims=True)
    return result.real, change + 10 * EPSILON * sizes.sum(axis=0) + aliasing


def _coefficients(terms: Array) -> Array:
    """d_0 / (1 + d_1 z / (1 + d_2 z / ...)) matches the series. A table that breaks down ends the fraction there."""
    coefficients = [terms[0]]
    quotients = terms[1:] / terms[:-1]
    differences = np.zeros_like(terms)
    while len(quotients):
        differences = quotients[1:] - quotients[:-1] + differences[1 : len(quotients)]
        coefficients += [-quotients[0], -differences[0]]
        quotients = quotients[1:-1] * differences[1:] / differences[:-1]
    table = np.array(coefficients)
    broken = np.logical_or.accumulate(~np.isfinite(table), axis=0) & np.isfinite(terms).all(axis=0)
    # The estimate would see a fraction that has ended as one that has converged; it has only if it ended on a zero.
    exact = (
        np.logical_or.accumulate(np.abs(table) < 1e-12, axis=0)
        | (np.arange(len(table)) > 12)[:, None, None]
    )
    return np.where(broken & exact, 0, table)


def _convergents(coefficients: Array) -> list[Array]:
    """The last few convergents. The very last has the authors' estimate of the remainder."""
    numerators, denominators = (
        [np.zeros_like(coefficients[0]), coefficients[0]],
        [np.ones_like(coefficients[0])] * 2,
    )
    half = (1 + (coefficients[-2] - coefficients[-1]) * _Z) / 2
    remainder = -half * (1 - np.sqrt(1 + coefficients[-1] * _Z / half**2))
    for factor in (*(coefficients[1:-1] * _Z), remainder):
        numerators = [*numerators[-4:], numerators[-1] + factor * numerators[-2]]
        denominators = [*denominators[-4:], denominators[-1] + factor * denominators[-2]]
    return [top / bottom for top, bottom in zip(numerators, denominators, strict=True)]

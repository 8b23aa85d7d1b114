"""The concentrated matrix-exponential method of Horvath, Horvath, Almousa and Telek (2020).

    f(t) ~ integral of f(x t) g(x) dx = Re sum w_k F(z_k / t) / t

Here g(x) = Re sum w_k exp(-z_k x) is a probability density with mean 1. So the result is a mean of
f, and never overshoots. The order is N, the number of terms, which makes g a distribution of order
2 N - 1. From N = 16 its variance is below 2 / (2 N - 1)^2. The error on a smooth f is the variance
times t^2 f'' / 2. The weights grow with N, and near N = 1000 their rounding starts to show.

The densities are those of Horvath, Horvath and Telek (2020):

    g(u) = exp(-a u) |p_0 + p_1 exp(i u) + ... + p_n exp(i n u)|^2,        u > 0

They write the second factor as a product of n squared cosines, and search for the phases. Here,
for a damping a and a centre c, the p that minimises the mean of (u - c)^2 is the lowest eigenvector
of a pair of Toeplitz matrices. That leaves two parameters, which `cme_search` has found.
"""

from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy.linalg import cho_factor, cho_solve, toeplitz

from cases.model.fields import Array

from .rule import Function, compare_rules

PARAMETERS = Path(__file__).with_name("cme_parameters.csv")
_ITERATIONS = 30  # the next eigenvalue is about four times the lowest, so this leaves only rounding


def cme(transform: Function, t: Array, order: int) -> tuple[Array, Array]:
    # Half the order has about four times the error, so the distance is three times the error.
    return compare_rules(transform, t, nodes_and_weights(order), nodes_and_weights(order // 2))


@lru_cache(maxsize=64)
def nodes_and_weights(order: int) -> tuple[Array, Array]:
    """(z, w), from parameters that are interpolated between the stored orders."""
    if order == 1:
        return np.ones(1), np.ones(1)  # the exponential distribution
    orders, dampings, centres, _ = np.loadtxt(PARAMETERS, delimiter=",", skiprows=1, unpack=True)
    damping = np.interp(np.log(order), np.log(orders), dampings)
    centre = np.interp(np.log(order), np.log(orders), centres)
    return density(order, float(damping), float(centre))


def density(terms: int, damping: float, centre: float) -> tuple[Array, Array]:
    """(z, w) of the density Re sum w exp(-z x), with `terms` = n + 1, scaled to mass and mean 1."""
    exponents = damping - 1j * np.arange(terms)
    # Entry (j, k) of each matrix is an integral of exp(-a u + i (k - j) u).
    mass = toeplitz(np.conj(1 / exponents))
    spread = toeplitz(np.conj(2 / exponents**3 - 2 * centre / exponents**2 + centre**2 / exponents))
    factors = cho_factor(spread)
    amplitudes = np.exp(-1j * centre * np.arange(terms))  # a peak at the centre, to start from
    for _ in range(_ITERATIONS):
        amplitudes = cho_solve(factors, mass @ amplitudes, check_finite=False)
        amplitudes /= np.linalg.norm(amplitudes)

    weights = np.correlate(amplitudes, amplitudes, "full")[terms - 1 :]
    weights[1:] *= 2  # for the conjugate terms
    total = (weights / exponents).real.sum()
    mean = (weights / exponents**2).real.sum() / total
    return exponents * mean, weights * (mean / total)

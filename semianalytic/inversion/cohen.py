"""The Fourier series, accelerated as in Cohen, Rodriguez Villegas and Zagier (2000), algorithm 1.

    sum (-1)^k a_k = sum (-1)^k a_k (b_(k + 1) + ... + b_n) / (b_0 + ... + b_n),        k < n

    b_j = n / (n + j)  C(n + j, 2 j)  4^j

The b_j are the coefficients of the Chebyshev polynomial T_n(1 + 2 x). The order is n, the number of
terms after the one on the real axis. The error of the sum falls as 5.83^-n. It is multiplied by
exp(A / 2), so A = (2 / 3) n ln(5.83) makes it equal to the aliasing, at 0.51 n digits.
"""

import numpy as np

from cases.model.fields import Array

from .rule import Function, alternating_sum

_DAMPING_PER_ORDER = 2 / 3 * np.log(3 + np.sqrt(8))


def cohen(transform: Function, t: Array, order: int) -> tuple[Array, Array]:
    return alternating_sum(transform, t, order, _DAMPING_PER_ORDER * order, shares)


def shares(order: int) -> Array:
    """Each term's share: the sum of the later b_j, over that of all."""
    j = np.arange(order)
    ratios = (order + j) * (order - j) / ((j + 0.5) * (j + 1))  # b_(j + 1) / b_j
    # Outwards from the largest b_j, since they span more than the range of doubles from n = 400.
    peak = np.count_nonzero(ratios > 1)
    below = np.cumprod(1 / ratios[:peak][::-1])[::-1]
    coefficients = np.concatenate([below, [1.0], np.cumprod(ratios[peak:])])
    tails = np.cumsum(coefficients[::-1])[::-1]
    return tails / tails[0]

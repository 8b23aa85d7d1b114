"""The Gaver-Stehfest method (Stehfest 1970), which needs the transform on the real axis only.

    f(t) = (ln 2 / t) sum V_k F(k ln 2 / t),        k = 1 .. N

The order is N. The weights alternate and grow, so double precision is used up near N = 18.
"""

from functools import cache
from math import comb, factorial, log

import numpy as np

from cases.model.fields import Array

from .rule import EPSILON, Function, sample


def stehfest(transform: Function, t: Array, order: int) -> tuple[Array, Array]:
    nodes = log(2) * np.arange(1, order + 1)
    values = sample(transform, nodes, t).real * (log(2) / t)[:, None, None]

    def at_order(count: int) -> Array:
        return _weights(count) @ values[:, :count]

    # The lower orders use the same nodes. Two of them, because neighbouring orders often cross.
    result = at_order(order)
    changes = [np.abs(result - at_order(count)) for count in (order - 2, max(order - 4, 2))]
    rounding = EPSILON * np.abs(_weights(order)) @ np.abs(values)
    return result, np.maximum(*changes) + rounding


@cache
def _weights(order: int) -> Array:
    half = order // 2
    weights = []
    for k in range(1, order + 1):
        total = 0  # in whole numbers, so that only the last division rounds
        for j in range((k + 1) // 2, min(k, half) + 1):
            total += j ** (half + 1) * comb(half, j) * comb(2 * j, j) * comb(j, k - j)
        weights.append((-1) ** (half + k) * total / factorial(half))
    return np.array(weights)

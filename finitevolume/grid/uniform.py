"""The paper's uniform grid, and the sharing of a given number of cells among the layers."""

import numpy as np

from cases.model.fields import Array

from .nodes import Grid

_ROUNDING = 1e-9  # a share that is this close below a whole number is that number


def uniform(thickness: Array, nodes: int) -> Grid:
    """The paper's grid if the interfaces fall on it, or the nearest that is even in each layer."""
    counts = share_out(nodes - 1, thickness)
    layers = zip(thickness, counts, strict=True)
    return Grid([np.linspace(0, size, count + 1) for size, count in layers])


def share_out(cells: int, weights: Array) -> Array:
    """Whole numbers, each at least 1, that add up to `cells` and follow the weights closely."""
    single = np.zeros(weights.size, dtype=bool)
    while True:
        proportional = (cells - single.sum()) * weights / weights[~single].sum()
        shares = np.where(single, 1.0, proportional)
        below_one = shares < 1 - _ROUNDING
        if not below_one.any():
            break
        single |= below_one

    counts = np.floor(shares + _ROUNDING).astype(int)
    largest_remainders = np.argsort(counts - shares, kind="stable")
    counts[largest_remainders[: cells - counts.sum()]] += 1
    return counts

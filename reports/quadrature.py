"""Rules on [0, 1] from the polynomial through the nine Chebyshev points.

    z_k = (1 - cos(k pi / 8)) / 2,   k = 0, ..., 8

The mean is then the Clenshaw-Curtis rule. The points include both ends, where a boundary layer
would hide from those of Gauss.
"""

from collections.abc import Sequence

import numpy as np

from cases.model.fields import Array

NODES = (1 - np.cos(np.pi * np.arange(9) / 8)) / 2
EVERY_NODE = range(NODES.size)


def mean_weights(used: Sequence[int] = EVERY_NODE) -> Array:
    """The weights for the mean over [0, 1] of the polynomial through the nodes `used`."""
    powers = np.arange(len(used))
    return _weights(used, (powers % 2 == 0) / (powers + 1))


def slope_weights(used: Sequence[int] = EVERY_NODE) -> Array:
    """The weights for the slope at z = 0 of the polynomial through the nodes `used`."""
    powers = np.arange(len(used))
    return _weights(used, 2.0 * powers * (-1.0) ** (powers + 1))


def _weights(used: Sequence[int], of_powers: Array) -> Array:
    """A weight for each node, 0 if it is not used, from the rule's value on each (2 z - 1)^n."""
    chosen = list(used)
    vandermonde = np.vander(2 * NODES[chosen] - 1, increasing=True)
    weights = np.zeros(NODES.size)
    weights[chosen] = np.linalg.solve(vandermonde.T, of_powers)
    return weights

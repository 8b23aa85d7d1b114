"""What the named methods have in common."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from cases.model.fields import Array

# From a flat array of complex nodes to an array with axes (node, value).
Function: TypeAlias = Callable[[Array], Array]
EPSILON = np.finfo(float).eps


def sample(transform: Function, nodes: Array, t: Array) -> Array:
    """F(node / t), with axes (time, node, value)."""
    return transform((nodes / t[:, None]).astype(complex).ravel()).reshape(t.size, nodes.size, -1)


def compare_rules(
    transform: Function, t: Array, rule: tuple[Array, Array], other: tuple[Array, Array]
) -> tuple[Array, Array]:
    """f(t) = Re sum w F(z / t) / t  for a rule (z, w), and as its estimate the distance from another rule."""
    count = rule[0].size
    values = sample(transform, np.concatenate([rule[0], other[0]]), t) / t[:, None, None]
    result = (rule[1] @ values[:, :count]).real
    rounding = 10 * EPSILON * np.abs(rule[1]) @ np.abs(values[:, :count])
    return result, np.abs(result - (other[1] @ values[:, count:]).real) + rounding

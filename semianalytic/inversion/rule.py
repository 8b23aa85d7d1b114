"""What the inversion methods have in common."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from cases.model.fields import Array

# From a flat array of complex nodes to an array with axes (node, value).
Function: TypeAlias = Callable[[Array], Array]
EPSILON = np.finfo(float).eps
# Of one term of a rule: the transform's own rounding, and the weight's.
TERM_ROUNDING = 10 * EPSILON
# A contour grows with its order until it crosses the real axis at this s t. Rounding then exceeds
# the peak by far, and a larger contour would only overflow, so further nodes shorten the step.
FURTHEST_CROSSING = 70.0
NEARER_CROSSING = 69.0  # for the rule of the estimate, which must have a contour of its own


def sample(transform: Function, nodes: Array, t: Array) -> Array:
    """F(node / t), with axes (time, node, value)."""
    s = (nodes / t[:, None]).astype(complex)
    return transform(s.ravel()).reshape(t.size, nodes.size, -1)


def compare_rules(
    transform: Function, t: Array, rule: tuple[Array, Array], other: tuple[Array, Array]
) -> tuple[Array, Array]:
    """f(t) = Re sum w F(z / t) / t  for a rule (z, w). Its estimate is the distance to another."""
    (nodes, weights), (other_nodes, other_weights) = rule, other
    values = sample(transform, np.concatenate([nodes, other_nodes]), t) * (1 / t)[:, None, None]
    own_values, other_values = values[:, : nodes.size], values[:, nodes.size :]
    result = (weights @ own_values).real
    distance = np.abs(result - (other_weights @ other_values).real)
    rounding = TERM_ROUNDING * np.abs(weights) @ np.abs(own_values)
    return result, distance + rounding


def trapezoidal_rule(nodes: Array, slopes: Array, step: float) -> tuple[Array, Array]:
    """The rule (z, w) on the upper half of a contour z(u). Its first node is on the real axis."""
    weights = step / (1j * np.pi) * np.exp(nodes) * slopes
    weights[0] /= 2
    return nodes, weights

"""What the named methods share: a quadrature rule with nodes z and weights w,

    f(t) = Re sum w F(z / t) / t

whose estimate is its distance from a second rule.
"""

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
# For the Fourier series. Here exp(-A) of aliasing equals exp(A / 2) times the rounding of doubles.
_HIGHEST_DAMPING = 25.0
_LESS_DAMPING = 1.0  # in the estimate's rule, whose aliasing is then larger by more than itself
_SHORTER = 0.9  # the order of the estimate's rule, as a fraction


def sample(transform: Function, nodes: Array, t: Array) -> Array:
    """F(node / t), with axes (time, node, value)."""
    s = (nodes / t[:, None]).astype(complex)
    return transform(s.ravel()).reshape(t.size, nodes.size, -1)


def compare_rules(
    transform: Function, t: Array, rule: tuple[Array, Array], other: tuple[Array, Array]
) -> tuple[Array, Array]:
    """The values of a rule (z, w), and their estimate: the distance to another, plus rounding."""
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


def alternating_sum(
    transform: Function, t: Array, order: int, damping: float, shares: Callable[[int], Array]
) -> tuple[Array, Array]:
    """The trapezoidal rule on the Bromwich line, with the step that makes its terms alternate.

        f(t) = exp(A / 2) / t  sum' (-1)^k c_k Re F((A / 2 + i k pi) / t)

    The first term is halved, and A is `damping`, as far as doubles allow. The c_k, `shares(order)`,
    fall from 1 to 0, and are what `euler` and `cohen` differ in. The rule adds exp(-A) f(3 t) to
    f(t) (Abate and Whitt 1995). The estimate is the distance to a shorter sum on another line,
    which shows that aliasing too.
    """
    damping = min(damping, _HIGHEST_DAMPING)
    other = _alternating_rule(damping - _LESS_DAMPING, shares(int(_SHORTER * order)))
    return compare_rules(transform, t, _alternating_rule(damping, shares(order)), other)


def _alternating_rule(damping: float, shares: Array) -> tuple[Array, Array]:
    k = np.arange(shares.size)
    weights = np.exp(damping / 2) * (-1.0) ** k * shares
    weights[0] /= 2
    return damping / 2 + 1j * np.pi * k, weights

"""The solution in one layer, from X- and X+, the decaying and growing roots of D X^2 - v X - K = 0.

    C(y) = P + exp(X- y) w + exp(X+ (y - h)) u,        P = K^-1 source

Anchored at the two edges like this, no exponential exceeds its value there. In the paper's Table 1,
X+ and X- are xi_1 and xi_2, the exponentials are Psi_1 and Psi_2, P is Psi, and K is -lambda(s).
"""

from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ..algebra import diagonal, inverse, multiply
from .interface_system import Inverter, LayerFluxes, UnboundedFlux

_THIN = 0.1  # of a signal, lost in crossing both ways; the sinks' terms cancel by 2 over this
_ROUNDING_UNITS = 2  # by which a perturbed node moves one of those terms


def scalar_roots(
    dispersion: Array, velocity: Array | float, operator: Array
) -> tuple[Array, Array]:
    """(X-, X+) for one species. The root that would cancel comes from the product of the two."""
    total = np.sqrt(velocity * velocity + 4 * dispersion * operator) + np.abs(velocity)
    slow = 2 * operator / total
    fast = total * (0.5 / dispersion)
    forward = np.asarray(velocity) >= 0
    if forward.all():
        return -slow, fast
    return -np.where(forward, slow, fast), np.where(forward, fast, slow)


class LayerSolution(NamedTuple):
    """The roots and exponentials of a layer, as stacks of matrices, and the vector P.

    `downward` is exp(X- h), which carries w across the layer. `upward` is exp(-X+ h), for u.
    """

    minus: Array
    plus: Array
    downward: Array
    upward: Array
    downward_less_one: Array
    upward_less_one: Array
    particular: Array

    def reflections(self, invert: Inverter = inverse) -> Array:
        """(I - exp(X- h) exp(-X+ h))^-1, the sum over passes to the far edge and back."""
        return -invert(self.upward_less_one + multiply(self.downward_less_one, self.upward))

    def fluxes(self, conductance: Array, reflections: Array, perturbation: Array) -> LayerFluxes:
        """The fluxes at the edges, for `conductance` theta D and a Batch's `perturbation`."""
        gap = conductance * (self.plus - self.minus)
        back = multiply(gap, multiply(self.upward, reflections))
        crossing = multiply(reflections, self.downward)
        forth = multiply(gap, crossing)
        sinks = self._sinks(reflections, crossing, perturbation)
        left_sink, right_sink = (conductance * each for each in sinks)
        outflow = multiply(forth, self.upward) + conductance * self.plus
        left_source = multiply(left_sink, self.particular)
        right_source = multiply(right_sink, self.particular)
        return LayerFluxes(back, forth, left_sink, right_sink, outflow, left_source, right_source)

    def _sinks(
        self, reflections: Array, crossing: Array, perturbation: Array
    ) -> tuple[Array, Array]:
        """-C' at the left edge and C' at the right, if C is 1 at both.

        Each term vanishes with the slow root, so none cancels where K is small beside v^2 / D.
        In a thin layer the two edges' terms do cancel, with much the same rounding at every node.
        So a perturbed node disturbs one of them.
        """
        u = -multiply(reflections, self.downward_less_one)
        w_at_right = -multiply(crossing, self.upward_less_one)
        w = multiply(self.upward, w_at_right) - self.upward_less_one
        left = multiply(self.minus, w) + multiply(self.plus, multiply(self.upward, u))
        lost = diagonal(self.upward_less_one).real + diagonal(self.downward_less_one).real
        if (thin := np.abs(lost) < _THIN).any():
            u = u * (1 + _ROUNDING_UNITS * (perturbation - 1) * thin[..., None, :])
        return -left, multiply(self.minus, w_at_right) + multiply(self.plus, u)

    def unbounded(self, conductance: Array) -> UnboundedFlux:
        """The flux at the first edge if the layer went on for ever, so that u is 0."""
        left_sink = -conductance * self.minus
        return UnboundedFlux(left_sink, multiply(left_sink, self.particular))

    def amplitudes(self, reflections: Array, left: Array, right: Array) -> tuple[Array, Array]:
        """(w, u) from the edge values. Taking w from u lets u's error cancel in a thin layer."""
        left, right = left.copy(), right.copy()
        left[..., :1] -= self.particular
        right[..., :1] -= self.particular
        u = multiply(reflections, right - multiply(self.downward, left))
        return left - multiply(self.upward, u), u

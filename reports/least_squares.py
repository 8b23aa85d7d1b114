"""Minimises a sum of squares within bounds, where some parameters cannot be solved.

SciPy's trust-region reflective method does the work. It is given variables and residuals of order
one, since its first step and its test of the gradient are absolute.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from cases import InputError
from cases.model.fields import Array

from .differences import Residuals, one_sided_jacobian

# Only a gradient that vanishes ends the search. A small one may be a plateau far from the minimum.
_NO_GRADIENT = 1e-15
_EVALUATIONS_PER_PARAMETER = 100  # SciPy's own limit on the steps


@dataclass(frozen=True)
class Minimum:
    """Where a search ended. `evaluations` includes those for the `jacobian`."""

    parameters: Array
    residuals: Array
    jacobian: Array
    converged: bool
    evaluations: int


def minimise(
    residuals: Residuals,
    start: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    scale: ArrayLike | None = None,
    tolerance: float = 1e-8,
    step: float = 1e-5,
    most_evaluations: int | None = None,
) -> Minimum:
    """The local minimum of the sum of squares that is reached from `start`.

    Where `residuals` returns None, or values that are not finite, the search steps back. At the
    start that is an InputError. `scale` is each parameter's typical size: by default that of its
    start, or 1. Differences are taken over `step` times the larger of the parameter and its scale.
    `most_evaluations` includes them, and may be passed by those of the last step.
    """
    first = np.atleast_1d(np.asarray(start, dtype=float))
    low, high = (np.broadcast_to(np.asarray(end, float), first.shape) for end in (lower, upper))
    first = np.clip(first, low, high)
    sizes = np.abs(first if scale is None else np.broadcast_to(np.asarray(scale), first.shape))
    sizes = np.where(sizes > 0, sizes, 1.0)
    function = _Counted(residuals, low, high)
    at_start = function(first)
    if at_start is None:
        raise InputError("the starting values cannot be solved")
    norm = float(np.linalg.norm(at_start)) or 1.0
    budget = most_evaluations or _EVALUATIONS_PER_PARAMETER * first.size * (first.size + 1)
    accepted: list[Minimum] = []

    def parameters(z: Array) -> Array:
        return np.clip(first + (z - 1) * sizes, low, high)

    def scaled_residuals(z: Array) -> Array:
        if accepted and function.evaluations >= budget:
            raise _OutOfEvaluations
        found = function(parameters(z))
        return np.full(at_start.shape, np.inf) if found is None else found / norm

    def scaled_jacobian(z: Array) -> Array:
        """SciPy asks for the Jacobian at the start, and after each step that it accepts."""
        p = parameters(z)
        here = function(p)
        if here is None:  # SciPy moves a start off its bound, to where it may have no solution
            raise InputError("the values beside the start cannot be solved")
        jacobian = one_sided_jacobian(function, p, here, step * np.maximum(np.abs(p), sizes))
        accepted.append(Minimum(p, here, jacobian, False, 0))
        return jacobian * sizes / norm

    try:
        with np.errstate(divide="ignore", invalid="ignore"):  # in SciPy, if the Jacobian is 0
            converged = least_squares(
                scaled_residuals,
                np.ones(first.size),
                scaled_jacobian,
                bounds=(1 + (low - first) / sizes, 1 + (high - first) / sizes),
                ftol=tolerance,
                xtol=tolerance,
                gtol=_NO_GRADIENT,
                max_nfev=budget,
            ).success
    except _OutOfEvaluations:
        converged = False
    last = accepted[-1]
    return Minimum(
        last.parameters, last.residuals, last.jacobian, bool(converged), function.evaluations
    )


class _OutOfEvaluations(Exception):
    pass


class _Counted:
    """The residuals, or None outside the bounds and wherever they are not finite."""

    def __init__(self, residuals: Residuals, lower: Array, upper: Array) -> None:
        self._residuals, self._lower, self._upper = residuals, lower, upper
        self._last: tuple[Array, Array | None] | None = None
        self.evaluations = 0

    def __call__(self, p: Array) -> Array | None:
        if not ((self._lower <= p) & (p <= self._upper)).all():
            return None
        if self._last is None or not np.array_equal(self._last[0], p):
            self.evaluations += 1
            found = self._residuals(p.copy())
            if found is not None:
                found = np.array(found, dtype=float).ravel()
            self._last = p, found if found is not None and np.isfinite(found).all() else None
        return self._last[1]

"""Finite differences of a function of some parameters, and the steps to take them over.

The function may have no value on one side of a point, as at a bound. The other side then serves.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from cases import InputError
from cases.model.fields import Array

Residuals: TypeAlias = Callable[[Array], Array | None]  # None where it cannot be solved

# Of a parameter's size. The solver's error, about 1e-12, then costs 1e-8 of a derivative.
_STEP = 1e-4
_SEEN = 1e-6  # of the function's norm: a change that is far above the solver's error
_TYPICAL_CHANGE = 0.1  # of that norm: what gives a parameter at 0 its size
_PROBE_FACTOR = 100.0
_PROBES_OF_ITSELF = _PROBE_FACTOR ** np.arange(-1, 7)
_PROBES_FROM_ZERO = _PROBE_FACTOR ** np.arange(-11, 7)  # SI units give rates of 1e-18


class Derivatives(NamedTuple):
    """A Jacobian, with a column for each parameter. `error` is its change from a lower order.

    `blocked` is 1 or -1 where the values just above or below cannot be had, and otherwise 0.
    """

    jacobian: Array
    error: Array
    blocked: Array


def where_solvable(function: Callable[[Array], Array], lower: Array, upper: Array) -> Residuals:
    """The function, giving None outside the bounds and for values that it refuses."""

    def guarded(p: Array) -> Array | None:
        if (p < lower).any() or (p > upper).any():
            return None
        try:
            with np.errstate(all="ignore"):
                found = function(p)
        except (ValueError, ArithmeticError):
            return None
        return found if np.isfinite(found).all() else None

    return guarded


def typical_sizes(function: Residuals, p: Array, norm: float) -> Array:
    """Each parameter's own size, or a larger one if it is too close to 0 to move the function."""
    here = _solved(function, p)
    sizes = np.where(p != 0, np.abs(p), 1.0)
    for index, value in enumerate(p):
        own = abs(value) * _PROBES_OF_ITSELF
        for step in np.append(own[own > 0], _PROBES_FROM_ZERO[own[-1] < _PROBES_FROM_ZERO]):
            if (slope := _either_slope(function, p, here, index, step)) is None:
                break
            if (change := np.linalg.norm(slope * step) / norm) > _SEEN:
                sizes[index] = step * (_PROBE_FACTOR if step in own else _TYPICAL_CHANGE / change)
                break
    return sizes


def one_sided_jacobian(function: Residuals, p: Array, here: Array, steps: Array) -> Array:
    """Forward differences from the value `here`, or else backward ones, or else a column of 0."""
    jacobian = np.zeros((here.size, p.size))
    for index, step in enumerate(steps):
        if (slope := _either_slope(function, p, here, index, step)) is not None:
            jacobian[:, index] = slope
    return jacobian


def derivatives(function: Residuals, p: Array, sizes: Array) -> Derivatives:
    """Richardson's extrapolation of central differences, or of one-sided ones at a bound."""
    here = _solved(function, p)
    jacobian, error = np.zeros((2, here.size, p.size))
    blocked = np.zeros(p.size)
    for index, size in enumerate(sizes):
        slopes, step = {}, _STEP * size
        for multiple in (1, 2, -1, -2):
            if (slope := _slope(function, p, here, index, multiple * step)) is not None:
                slopes[multiple] = slope
        sides = [side for side in (1, -1) if side in slopes and 2 * side in slopes]
        if len(sides) == 2:
            near, far = (slopes[1] + slopes[-1]) / 2, (slopes[2] + slopes[-2]) / 2
            error[:, index] = (near - far) / 3
        elif sides:
            near, far = slopes[sides[0]], slopes[2 * sides[0]]
            error[:, index], blocked[index] = near - far, -sides[0]
        else:
            continue
        jacobian[:, index] = near + error[:, index]
    return Derivatives(jacobian, error, blocked)


def _slope(function: Residuals, p: Array, here: Array, index: int, step: float) -> Array | None:
    """The difference quotient in one parameter, over the step as it is after rounding."""
    moved = p.copy()
    moved[index] += step
    there = function(moved)
    return None if there is None else (there - here) / (moved[index] - p[index])


def _either_slope(
    function: Residuals, p: Array, here: Array, index: int, step: float
) -> Array | None:
    forward = _slope(function, p, here, index, step)
    return _slope(function, p, here, index, -step) if forward is None else forward


def _solved(function: Residuals, p: Array) -> Array:
    if (here := function(p)) is None:
        raise InputError(f"the case has no finite solution for the values {p.tolist()}")
    return here

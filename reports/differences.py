"""Derivatives of a function of the parameters by differences, and the steps to take them over."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cases import InputError
from cases.model.fields import Array

from .least_squares import Residuals

# Of a parameter's size. The solver's error, about 1e-12, then costs 1e-8 of a derivative.
_STEP = 1e-4
_SEEN = 1e-6  # of the function's norm: a change that is far above the solver's error
_TYPICAL_CHANGE = 0.1  # of that norm: what gives a parameter at 0 its size
_PROBE_FACTOR = 100.0
_PROBES_OF_ITSELF = _PROBE_FACTOR ** np.arange(-1, 7)
_PROBES_FROM_ZERO = _PROBE_FACTOR ** np.arange(-11, 7)  # SI units give rates of 1e-18


class Derivatives(NamedTuple):
    """A column for each parameter. `error` is their change from a rule of lower order.

    `blocked` is 1 or -1 where the values just above or below cannot be had, and otherwise 0.
    """

    jacobian: Array
    error: Array
    blocked: Array


def where_solvable(function: Callable[[Array], Array], lower: Array, upper: Array) -> Residuals:
    """None outside the bounds, and for values that the case or its user's arithmetic refuses."""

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
            there = function(moved(p, index, step))
            if there is None and (there := function(moved(p, index, -step))) is None:
                break
            if (change := np.linalg.norm(there - here) / norm) > _SEEN:
                sizes[index] = step * (_PROBE_FACTOR if step in own else _TYPICAL_CHANGE / change)
                break
    return sizes


def derivatives(function: Residuals, p: Array, sizes: Array) -> Derivatives:
    """Richardson's extrapolation of central differences, or of one-sided ones at a bound."""
    here = _solved(function, p)
    jacobian, error = np.zeros((2, here.size, p.size))
    blocked = np.zeros(p.size)
    for index, size in enumerate(sizes):
        slopes, step = {}, _STEP * size
        for multiple in (1, 2, -1, -2):
            if (there := function(moved(p, index, multiple * step))) is not None:
                slopes[multiple] = (there - here) / (multiple * step)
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


def moved(p: Array, index: int, step: float) -> Array:
    result = p.copy()
    result[index] += step
    return result


def _solved(function: Residuals, p: Array) -> Array:
    if (here := function(p)) is None:
        raise InputError(f"the case has no finite solution for the values {p.tolist()}")
    return here

"""Weeks' method (1966): a series of Laguerre functions, with coefficients from points on a circle.

    f(t) = exp(sigma t) sum c_n a_n exp(-b t) L_n(2 b t),        n < 2 N

The order is N, with sigma t = 4 and b t = 0.6 N. The taper c_n is 1 in the lower half of the series
and falls smoothly to 0 in the upper half. Without it, the sum converges slowly on any function that
is not analytic at t = 0, such as diffusion from a boundary. The a_n are linear in the transform,
so one FFT turns the whole series into weights, which serve every time.
"""

from functools import lru_cache

import numpy as np

from cases.model.fields import Array

from .rule import TERM_ROUNDING, Function, sample

_SIGMA, _B_PER_ORDER = 4.0, 0.6  # in units of 1 / t
_POINTS_PER_ORDER = 4 / 3  # on the half circle: aliasing then comes from 10 t, damped by exp(-35)
# The taper is the integral of a Kaiser window, which leaks about exp(-shape).
# A short taper takes a lower shape, since a higher one would make it too steep for its few terms.
_SHAPE_PER_TERM, _HIGHEST_SHAPE = 0.35, 33.0
_SHORTER = (0.9, 0.8)  # the series of the estimate: two, because one often crosses the result
# At t, the last Laguerre function has the frequency of this part of the half circle. The weights
# die away before it, within a number of points that grows as the cube root of them all.
_CUT_OFF = 2 / np.pi * np.arcsin(np.sqrt(_B_PER_ORDER / 4))
_DYING_AWAY = 8.0
_RESCALING = 300  # bits by which the Laguerre recurrence is scaled down before it can overflow


def weeks(transform: Function, t: Array, order: int) -> tuple[Array, Array]:
    nodes, weights = _rule(order)
    values = sample(transform, nodes, t) * (1 / t)[:, None, None]
    result, *shorter = (weights @ values).real.swapaxes(0, 1)
    change = np.abs(result - np.array(shorter)).max(axis=0)
    return result, change + TERM_ROUNDING * np.abs(weights[0]) @ np.abs(values)


def weeks_cost(order: int) -> int:
    """The number of evaluations for each time."""
    return len(_weighted_points(order))


def _weighted_points(order: int) -> range:
    """The points on the half circle that have any weight, counted from s = i infinity."""
    count = int(_POINTS_PER_ORDER * order)
    return range(max(0, int(_CUT_OFF * count - _DYING_AWAY * np.cbrt(count))), count)


@lru_cache(maxsize=32)
def _rule(order: int) -> tuple[Array, Array]:
    """The nodes, and a row of weights for the whole series and for each shorter one."""
    points, terms, b = _weighted_points(order), 2 * order, _B_PER_ORDER * order
    count = points.stop
    frequencies = b / np.tan(0.5 * np.pi * (np.array(points) + 0.5) / count)
    tapers = [_taper(int(part * terms), terms) for part in (1, *_SHORTER)]
    series = np.exp(_SIGMA) * _laguerre_functions(terms, 2 * b) * np.array(tapers)
    half_step = np.exp(-0.5j * np.pi * np.arange(terms) / count)
    spectrum = np.fft.fft(series * half_step, n=2 * count)[:, points.start : count]
    return _SIGMA + 1j * frequencies, (b + 1j * frequencies) * spectrum / count


def _taper(length: int, terms: int) -> Array:
    """1 in the lower half of `length`, falling to 0 at its end, and 0 from there to `terms`."""
    falling = length - length // 2
    fallen = np.cumsum(np.kaiser(falling + 1, min(_SHAPE_PER_TERM * falling, _HIGHEST_SHAPE)))
    upper_half = 1 - fallen[:-1] / fallen[-1]
    return np.concatenate([np.ones(length // 2), upper_half, np.zeros(terms - length)])


def _laguerre_functions(order: int, x: float) -> Array:
    """exp(-x / 2) L_n(x). The exponential is fed in as the polynomials grow, to stay in range."""
    values, logarithms = np.empty(order), np.empty(order)
    before, now, logarithm = 0.0, 1.0, -x / 2
    for n in range(order):
        values[n], logarithms[n] = now, logarithm
        before, now = now, ((2 * n + 1 - x) * now - n * before) / (n + 1)
        if abs(now) > 2.0**_RESCALING:
            before *= 2.0**-_RESCALING
            now *= 2.0**-_RESCALING
            logarithm += _RESCALING * np.log(2)
    return values * np.exp(logarithms)

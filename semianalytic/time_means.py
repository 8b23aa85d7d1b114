"""Running means of a curve in log time, from its transform on the real axis. No inversion is made.

s C(s) is the mean of c(T), for a time T drawn from the exponential distribution of rate s. Its
polynomial extrapolation to s = 0, from the rates s_0 ... s_n, is the mean of c(T_0 + ... + T_n).
The weight is positive, spans about a decade around 1 / min(s), and vanishes as t^n before that.
So a mean never exceeds the peak, soon forgets what has passed, and tends to the steady state.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from .sources.boundary_data import whole_signals
from .steady import slowest_rate
from .transform import frequencies, routes, singularities
from .transform.column import Column
from .transform.evaluation import BoundaryData, Transform

_RATIO, _RATES = 4.0, 6  # between one s and the next, and how many make one mean
_STEPS = _RATIO ** -np.arange(_RATES)
_WEIGHTS = np.array([np.prod([b / (b - a) for b in _STEPS if b != a]) for a in _STEPS])
_SAFETY = 10  # on the rounding that is measured
_NO_GROWTH = 1e-14  # of the fastest rate: slower growth is the rounding of a rate that is 0


class TimeMeans(NamedTuple):
    """Means and their errors, with axes (time, species). Neither is finite after an overflow."""

    t: Array
    values: Array
    errors: Array


def time_means(
    model: Coefficients, x: float, quantity: str, first: float, last: float
) -> TimeMeans:
    """The means at x, at the powers of 4 from about `first` to `last`. Something must be fed.

    They hold only before 1 / `growth_rate`. The earliest sets how thin the layers are sliced, so a
    `first` far below the column's own time scales costs the late ones some digits.
    """
    column = Column.of(model, x, np.inf)
    low, high = np.log([first, last]) // np.log(_RATIO)
    t = _RATIO ** np.arange(low - _RATES + 1, high + 1)
    s = 1 / t.astype(complex)
    signals = whole_signals(column)
    channels = sorted({channel for channel, _ in signals})
    data = BoundaryData.of_impulses(column, channels)
    transform = Transform(column, routes.DOUBLING, np.array([x]), quantity, data)

    samples, noise = np.zeros((2, t.size, len(model.species)))
    with np.errstate(all="ignore"):
        both = transform(np.tile(s, 2), np.repeat([False, True], s.size)).real
        plain, perturbed = both.reshape(2, s.size, -1, column.size)
        rounding = np.abs(perturbed - plain) + np.finfo(float).eps * np.abs(plain)
        inputs = [(1 + channels.index(where), s * signal.transform(s)) for where, signal in signals]
        for channel, factor in [(0, s), *inputs]:
            samples[:, column.indices] += factor.real[:, None] * plain[:, channel]
            noise[:, column.indices] += np.abs(factor)[:, None] * rounding[:, channel]
        latest = samples[_RATES - 1 :]  # taken out, so that a constant stays exact
        values = latest + (sliding_window_view(samples, _RATES, 0) - latest[..., None]) @ _WEIGHTS
        errors = sliding_window_view(noise, _RATES, 0) @ np.abs(_WEIGHTS)
    return TimeMeans(t[_RATES - 1 :], values, _SAFETY * errors)


def growth_rate(model: Coefficients, x: float) -> float:
    """A bound on the exponential growth rate of the column and its sources, and at least 0."""
    column = Column.of(model, x, np.inf)
    least = _NO_GROWTH * max(np.abs(frequencies.cycle_rates(column)).max(), slowest_rate(column))
    with np.errstate(all="ignore"):
        own = singularities.abscissa(column, 1 / least)
    poles = [pole for _, signal in whole_signals(column) for pole in signal.segments.poles]
    return max([own * (own > least), *(pole.real for pole in poles)])

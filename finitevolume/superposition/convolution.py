"""Duhamel's integral on one grid. With S and R the responses to a unit step and a unit ramp,

    c(t) = S(a) g(t - a) + R(a) g'(t) + integral from a on of S'(lag) g(t - lag) dlag

where g has no row within the lag a of any t. S is a polynomial on each of a series of windows of
lags, so the integral is a product of its coefficients with the moments of g. The entries of the
mass balance are convolved with the same moments, and so still add up.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from cases import Term
from cases.model.fields import Array

from ..grid.domain import Domain
from ..sampling.reader import Reader
from ..stepping.bdf import Stepper, StepTolerance
from ..stepping.budget import Budget
from .moments import TERMS
from .records import Record, power_of_two_below

_STEPS_PER_WINDOW = 32  # at most. The polynomial then follows S more closely than BDF's steps do
_WINDOWS_AT_ONCE = 8  # in one matrix product

# The points include both ends of a window, so that S stays continuous.
_POINTS = chebyshev.chebpts2(TERMS + 1)
_TO_SLOPE = chebyshev.chebder(np.linalg.inv(chebyshev.chebvander(_POINTS, TERMS)))


class _Window(NamedTuple):
    """`slope` has the Chebyshev coefficients of dS/dx, with axes (term, entry of a reading)."""

    lag: float
    width: float
    slope: Array


@dataclass(frozen=True)
class _Response:
    """Called with increasing lags, gives the reading for each unit of a source of this `size`."""

    reader: Reader
    stepper: Stepper
    size: float

    def __call__(self, lag: float) -> Array:
        self.stepper.advance(lag)
        return self.reader.at(self.stepper) / self.size


def convolve(
    record: Record, reader_for: Callable[[Domain], Reader], tolerance: StepTolerance, budget: Budget
) -> tuple[Array, Array]:
    """A record's readings, with axes (time, entry), and by entry an error of this method's own.

    That is what rounding and the last term of the polynomials can amount to.
    """

    def response(source: Term, until: float) -> _Response:
        reader = reader_for(record.alone(source))
        stepper = Stepper(reader.system, tolerance, budget, until)
        return _Response(reader, stepper, record.size)

    # The sources have the table's own size, to which the tolerance refers.
    size, shortest, longest = record.size, record.shortest, record.longest
    step = response(Term(size), 2 * longest)  # the last window may reach that far
    error = np.zeros(step.reader.rounding.shape)
    readings = np.zeros((record.times.size, error.size))
    if record.rise.any():
        ramp = response(Term(size / shortest, power=1), shortest)
        readings += np.outer(record.rise, ramp(shortest))
        error += ramp.reader.rounding
    readings += np.outer(record.level, step(shortest))

    windows = _windows(step, shortest, longest)
    while batch := list(islice(windows, _WINDOWS_AT_ONCE)):
        moments = np.array([record.moments(window.lag, window.width) for window in batch])
        slopes = np.array([window.slope for window in batch])
        readings += np.tensordot(moments, slopes, axes=([0, 1], [0, 1]))
        error += np.abs(moments[:, -1]).max(axis=1) @ np.abs(slopes[:, -1])
    return readings, error + step.reader.rounding


def _windows(step: _Response, lag: float, longest: float) -> Iterator[_Window]:
    """From `lag` on, each as wide as BDF's steps there allow, and no wider than its own lag."""
    latest = step(lag)
    while lag < longest:
        width = power_of_two_below(min(_STEPS_PER_WINDOW * step.stepper.step_size, lag))
        while lag % width:
            width /= 2
        lags = lag + width * (_POINTS[1:] + 1) / 2
        readings = np.array([latest, *(step(later) for later in lags)])
        yield _Window(lag, width, _TO_SLOPE @ (readings - latest))
        lag, latest = lag + width, readings[-1]

"""The rounding of a wave's phase, omega t, which no sum over s can see.

A phase that is off by d changes a value by up to d times the wave's amplitude at that point.
Each segment of the wave is off by its own d, and the steps between them excite lower frequencies
nu, in proportion to nu / omega. Those reach points where the wave itself has died away.
"""

import numpy as np

from cases import Term
from cases.model.fields import Array

from ..problem import Problem
from ..sources.boundary_data import all_sources
from ..transform import routes
from ..transform.laplace import BoundaryData, Transform

_ROUNDING = np.finfo(float).eps  # of the phase: half from the time, and half from the product
_NOTICEABLE = 200  # radians; a smaller phase rounds by less than the rest of the estimate


def phase_rounding(problem: Problem) -> Array | float:
    """The error that it can cause, with axes (time, point, species of the column)."""
    column, request, times = problem.column, problem.request, problem.times
    error: Array | float = 0.0
    for source in all_sources(column):
        wave = source.part
        if not isinstance(wave, Term) or not wave.omega:
            continue
        phase = abs(wave.omega) * (np.clip(times, wave.start, wave.stop) - wave.start)
        if phase[-1] > _NOTICEABLE:
            impulse = BoundaryData(lambda s: np.zeros((2, s.size, column.size)), [source.channel])
            transform = Transform(
                column, routes.DOUBLING, request.points, request.quantity, impulse
            )
            shares = 0.5 ** np.arange(np.log2(phase[-1]))  # nu / omega
            responses = transform(1 / times[-1] + 1j * abs(wave.omega) * shares)[:, 1]
            response = np.abs(source.gain * shares[:, None] * responses).max(axis=0)
            response = response.reshape(-1, column.size)
            amplitude = np.array([wave.largest(t) for t in times])
            error = error + (_ROUNDING * phase * amplitude)[:, None, None] * response
    return error

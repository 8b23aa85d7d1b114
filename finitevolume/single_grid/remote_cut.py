"""Whether a steady state in a still, unbounded medium is its own, or only that of the cut.

What builds up for ever in such a medium comes to rest in a cut one, at a level that grows with the
distance to the cut.
"""

from dataclasses import replace

import numpy as np

from cases import NoSteadyStateError
from cases.model.request import largest

from ..grid.domain import REMOTE, bounded
from ..stepping.bdf import StepTolerance
from ..stepping.steady import ENDLESS
from .problem import Problem

_NEARER = 100  # the ratio of the distances to the two cuts
_GROWTH = 2  # far below that ratio, and far above the difference between two grids
_TIME_TOLERANCE = 1e-8


def require_steady_state(problem: Problem) -> None:
    request = problem.request
    nearer = bounded(request.model, request.points[-1], np.inf, REMOTE / _NEARER)
    near_peak = _peak(replace(problem, domain=nearer))
    far_peak = _peak(problem)
    if far_peak > _GROWTH * near_peak + request.tolerance * problem.scale.size:
        raise NoSteadyStateError(ENDLESS)


def _peak(problem: Problem) -> float:
    grid = problem.grading.grid(problem.grading.counts)
    solution = problem.solve_on(grid, StepTolerance(_TIME_TOLERANCE, problem.scale.unit))
    return largest(solution.values)

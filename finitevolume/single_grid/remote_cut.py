"""Whether a steady state in a still, unbounded medium is its own, or only that of the cut.

What builds up for ever in such a medium comes to rest in a cut one, at a level that grows with the
distance to the cut. So does the total mass in unbounded rock.
"""

from dataclasses import replace

import numpy as np

from cases import NoSteadyStateError
from cases.model.request import largest

from ..grid.domain import REMOTE, bounded
from ..grid.rock import deepened, fills_for_ever
from ..stepping.bdf import StepTolerance
from ..stepping.steady import ENDLESS
from .problem import Problem

_NEARER = 100  # the ratio of the distances to the two cuts
_DEEPER = 1e4  # that of two depths of rock: enough for a minor species to show
_GROWTH = 2  # far below those ratios, and far above the difference between two grids
_TIME_TOLERANCE = 1e-8


def require_steady_state(problem: Problem) -> None:
    request, domain = problem.request, problem.domain
    if domain.remote:
        nearer = bounded(request.model, request.points[-1], np.inf, REMOTE / _NEARER)
        _require_no_growth(replace(problem, domain=nearer), problem)
    if problem.steady and request.quantity == "total" and fills_for_ever(domain.model):
        deeper = replace(domain, model=deepened(domain.model, _DEEPER))
        _require_no_growth(problem, replace(problem, domain=deeper))


def _require_no_growth(near: Problem, far: Problem) -> None:
    near_peak, far_peak = _peak(near), _peak(far)
    if far_peak > _GROWTH * near_peak + far.request.tolerance * far.scale.size:
        raise NoSteadyStateError(ENDLESS)


def _peak(problem: Problem) -> float:
    grid = problem.grading.grid(problem.grading.counts)
    solution = problem.solve_on(grid, StepTolerance(_TIME_TOLERANCE, problem.scale.unit))
    return largest(solution.values)

"""One solve on as many nodes as the caller gives, as in the paper. It has no error estimate.

Blocks have so many terms that the error is that of the grid in x.
"""

from dataclasses import replace

import numpy as np

from ..grid.nodes import Grid
from ..grid.uniform import share_out, uniform
from ..stepping.bdf import USUAL_ERROR, StepTolerance
from .problem import GridSolution, Problem

_TIME_TOLERANCE = 1e-9  # unless the caller gives one
_FIT_PECLET = 2.0  # above it, central differences oscillate
_ROUNDING = 1e-9  # a grid that is meant to be just fit draws no warning


def solve_on_nodes(problem: Problem, nodes: int) -> GridSolution:
    grid = _grid(problem, nodes)
    relative = problem.time_tolerance or _TIME_TOLERANCE
    solution = problem.solve_on(grid, StepTolerance(relative, problem.scale.unit), main=True)
    time_error = USUAL_ERROR * relative * problem.scale.least_peak
    if lowered := problem.scale.lowered(solution.values, time_error):
        solution = problem.solve_on(grid, StepTolerance(relative, lowered.unit))

    peclet = grid.cell_peclet(problem.domain.model)
    if peclet > _FIT_PECLET * (1 + _ROUNDING) and not solution.failure:
        enough = int(np.ceil((nodes - 1) * peclet / _FIT_PECLET)) + 1
        failure = (
            f"the cell Peclet number is {peclet:.3g}, above 2, so values may oscillate; "
            f"use {enough:,} nodes or more, or leave nodes out"
        )
        return replace(solution, failure=failure)
    return solution


def _grid(problem: Problem, nodes: int) -> Grid:
    if problem.domain.remote:  # no even grid reaches that far
        return problem.grading.grid(share_out(nodes - 1, problem.grading.total))
    even = uniform(problem.domain.model.thickness, nodes)
    return replace(even, blocks=problem.grading.blocks)

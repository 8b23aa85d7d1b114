"""How far left of the imaginary axis the line may go, for a solution that dies away.

On the line Re s = -k, every error falls as exp(-k t) too. So a plume that has decayed, or has been
flushed out, keeps the digits that it would lose beside its own past.
"""

import numpy as np

from cases import Term
from cases.model.fields import Array

from ..problem import Problem
from ..sources.boundary_data import all_sources
from ..transform import singularities

_OVERSHOOT = 1.5  # the transform grows to the left, which takes back a part of the gain
_SPARE_GAIN, _MOST_GAIN = 100.0, 1e12  # beyond what is needed; and the most tried for at once


def line_for_decay(problem: Problem, shortfall: Array, last_line: float) -> float | None:
    """A growth rate below `last_line`, or None if there is no room for one.

    `shortfall` is the factor by which each time's error must fall.
    """
    if not _inputs_die_away(problem) or not (shortfall > 1).any():
        return None
    gains = np.log(np.clip(shortfall * _SPARE_GAIN, 1, _MOST_GAIN)) * (shortfall > 1)
    wanted = last_line - _OVERSHOOT * (gains / problem.times).max()
    until = problem.times[shortfall > 1][-1]
    line = singularities.slowest_decay(problem.column, wanted, until)
    return line if (last_line - line) * until > 1 else None


def _inputs_die_away(problem: Problem) -> bool:
    """Otherwise the transform has a pole at s = 0."""
    if problem.request.quantity == "mass" or problem.column.production.any():
        return False
    for source in all_sources(problem.column):
        part, until = source.part, problem.times[-1]
        fades = isinstance(part, Term) and part.decay > 0
        if not fades and part(until) != 0:
            return False
    return True

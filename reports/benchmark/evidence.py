"""Whether a grid's output holds enough of a case to test a code on it."""

import numpy as np

from cases import Case

from ..verdicts import NO_SCALE
from .measuring import USUAL, Grid

_LAST_TIME = 0.9  # of the case's: a code's steps need not land on it
_LEAST_SPAN = 0.5  # of the case's output positions: the cell centres of any grid span more
_FEWEST_POSITIONS = 3


def lack_of_evidence(case: Case, grid: Grid) -> str:
    """What the output lacks, in words. Empty if nothing."""
    if absent := [species for species in case.species if species not in grid.rows]:
        return f"the output has no values of {', '.join(absent)}"
    last, asked = case.times().max(), np.unique(case.positions())
    for samples in grid.result.sites.samples:
        if samples.t.max() < _LAST_TIME * last:
            return f"the output ends at t = {samples.t.max():g}, and the case at {last:g}"
        positions = np.unique(samples.x)
        too_few = positions.size < min(_FEWEST_POSITIONS, asked.size)
        if too_few or np.ptp(positions) < _LEAST_SPAN * np.ptp(asked):
            return "the output covers too few of the case's positions"
    grades = grid.result.grades
    only_given = any(grade.computed_error is None for grade in grades)
    if not (grades[0].scale or only_given):
        return NO_SCALE
    if only_given or max(grade.largest_change for grade in grades) <= USUAL.tolerance * grid.peak:
        return "the true values hardly differ from those that a code is given"
    return ""

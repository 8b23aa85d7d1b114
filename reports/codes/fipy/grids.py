"""Cells and time steps. A grid has n times the cells of a unit grid, and n times its steps."""

from typing import NamedTuple

import numpy as np

from cases import Case
from cases.model.fields import Array

from ..scales import Interval, fastest_change, intervals, shortest_lengths, thicknesses

# Choices of n. The first that is within the work allowed is taken, or else the last.
_MULTIPLES = ((4, 8, 16), (2, 4, 8), (2, 3, 4))
_QUICK_WORK, _FULL_WORK = 700, 2_400  # steps of one variable, on all grids: about 10 s and 35 s

# Of the unit grid. These put twice that grid in the asymptotic range.
_CELLS_PER_LENGTH = 1.5
_CELL_PECLET = 4.0  # above 2, central differences oscillate
_STEPS_SINCE_JUMP = 4
_STEPS_PER_PASSAGE = 0.8  # while a front moves by its own width
_STEPS_PER_RADIAN = 1.5


class Period(NamedTuple):
    """Equal steps, between two output times or switches of a signal."""

    start: float
    end: float
    steps: int
    last_jump: float


def grids(case: Case, quick: bool) -> list[int]:
    return [int(unit_cells(case).sum()) * multiple for multiple in multiples(case, quick)]


def multiples(case: Case, quick: bool) -> tuple[int, ...]:
    allowed = (_QUICK_WORK if quick else _FULL_WORK) / unit_work(case)
    choices = _MULTIPLES[1:] if quick else _MULTIPLES
    return next((each for each in choices if sum(each) <= allowed), choices[-1])


def unit_work(case: Case) -> float:
    """FiPy's time goes on steps and variables, and hardly on cells."""
    stores = max(map(len, case.coefficients.stores), default=0)
    return sum(float(each.steps) for each in periods(case)) * len(case.species) * (1 + stores)


def unit_cells(case: Case) -> Array:
    """In each layer; as floats, since a case that is then refused may need any number."""
    layers = case.coefficients
    by_length = _CELLS_PER_LENGTH / shortest_lengths(case)
    by_flow = np.abs(layers.velocity) / layers.dispersion.min(axis=1) / _CELL_PECLET
    return np.ceil(thicknesses(case) * np.maximum(by_length, by_flow))


def periods(case: Case) -> list[Period]:
    """Those of the unit grid."""
    return [
        Period(each.start, each.end, _steps(case, each), each.last_jump) for each in intervals(case)
    ]


def _steps(case: Case, interval: Interval) -> int:
    layers = case.coefficients
    # A front has the width sqrt(D t / R) and the speed v / R.
    spread = np.sqrt(layers.dispersion * layers.retardation * interval.since_jump)
    per_time = max(
        _STEPS_SINCE_JUMP / interval.since_jump,
        _STEPS_PER_PASSAGE * (np.abs(layers.velocity)[:, None] / spread).max(),
        _STEPS_PER_RADIAN * fastest_change(case, interval),
    )
    return max(1, round((interval.end - interval.start) * per_time))

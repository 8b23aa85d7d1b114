"""Cells and time steps. A grid has n times the cells of a unit grid, and n² times its steps.

Backward Euler is the only scheme of OpenGeoSys, and with those steps it keeps up with the elements.
"""

from typing import NamedTuple

import numpy as np

from cases import Case
from cases.model.fields import Array

from ..scales import Interval, fastest_change, intervals, shortest_lengths, thicknesses

# Choices of n. The first whose finest grid is within the work allowed is taken, or else the last.
_MULTIPLES = ((4, 8, 16), (3, 6, 12), (2, 4, 8), (2, 4, 6), (2, 3, 4))
_QUICK_WORK, _FULL_WORK = 1.5e7, 2e8  # about 1 s and 15 s
_COST_OF_UNKNOWN = 4  # as measured, beside that of an entry in the matrix

# Of the unit grid. These put twice that grid in the asymptotic range.
_CELLS_PER_LENGTH = 1.0
_CELL_PECLET = 6.0
_STEPS_SINCE_JUMP = 4
_STEPS_PER_RADIAN = 2
_ADDED_DISPERSION = 3.0  # backward Euler's v² dt / 2R, over D


class Period(NamedTuple):
    """Equal steps, between two output times or switches of a signal."""

    start: float
    end: float
    steps: int

    @property
    def step(self) -> float:
        return (self.end - self.start) / self.steps


class Grid(NamedTuple):
    """`cells` and `thickness` are by layer."""

    cells: Array
    thickness: Array
    periods: list[Period]


def grids(case: Case, quick: bool) -> list[int]:
    allowed = _QUICK_WORK if quick else _FULL_WORK
    choices = _MULTIPLES[2:] if quick else _MULTIPLES
    chosen = next((each for each in choices if work(case, each[-1]) <= allowed), choices[-1])
    return [int(_unit_cells(case).sum()) * multiple for multiple in chosen]


def grid_of(case: Case, cells: int) -> Grid:
    unit = _unit_cells(case)
    multiple = cells / unit.sum()
    periods = [
        Period(each.start, each.end, max(1, round(multiple**2 * _unit_steps(case, each))))
        for each in intervals(case)
    ]
    return Grid(np.maximum(1, np.round(multiple * unit)).astype(int), thicknesses(case), periods)


def work(case: Case, multiple: int = _MULTIPLES[-1][-1]) -> float:
    """Steps x cells x the cost of a cell; by default, the least that a finest grid takes."""
    stores = sum(map(len, case.coefficients.stores))
    unknowns = 1 + len(case.species) * (1 + stores)  # with the pressure
    cost = unknowns * (unknowns + _COST_OF_UNKNOWN)
    steps = sum(_unit_steps(case, each) for each in intervals(case))
    return float(multiple**3 * steps * _unit_cells(case).sum() * cost)


def _unit_cells(case: Case) -> Array:
    """As floats, since a case that is then refused may need any number."""
    layers = case.coefficients
    by_length = _CELLS_PER_LENGTH / shortest_lengths(case)
    by_flow = np.abs(layers.velocity) / layers.dispersion.min(axis=1) / _CELL_PECLET
    return np.ceil(thicknesses(case) * np.maximum(by_length, by_flow))


def _unit_steps(case: Case, interval: Interval) -> float:
    layers = case.coefficients
    by_flow = (layers.velocity[:, None] ** 2 / (2 * layers.retardation * layers.dispersion)).max()
    per_time = max(
        _STEPS_SINCE_JUMP / interval.since_jump,
        _STEPS_PER_RADIAN * fastest_change(case, interval),
        by_flow / _ADDED_DISPERSION,
    )
    return max(1.0, float(np.round((interval.end - interval.start) * per_time)))

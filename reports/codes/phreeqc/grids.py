"""Three grids, as fine as a budget allows. The work grows as the cube of the number of cells."""

import math

import numpy as np

from cases import Case
from cases.model.fields import Array

from .column import column_of, conditions, fewest_cells, has_flow, mixing_runs

_REFINEMENTS = (1, 2, 4)
_FEWEST_CELLS = 12
_MOST_CELLS = 40  # on the coarsest grid, unless the case needs more
# The largest cell Peclet numbers of the finest grid, for the error to be near its order.
_PECLET = 2.6  # sorption spreads a front by up to v h / 2, which has to be near D or less
_PECLET_WITH_FIXED_INFLOW = 0.375  # the coarsest grid then has three mixing runs
_PECLET_WITH_FIXED_OUTFLOW = 0.1  # the coarsest grid then resolves the boundary layer, D / v
# The work of the finest grid, in speciations of one cell.
_QUICK_WORK = 1.5e5
_FULL_WORK = 5e5
_KINETIC_SPECIATIONS = 4  # in a step of Runge-Kutta
_LEEWAY = 0.25  # how far a grid may move from its place; three such ranges do not overlap


def grids(case: Case, quick: bool) -> list[int]:
    unit = fewest_cells(case)
    multiple = _least_multiple(case)
    budget = _QUICK_WORK if quick else _FULL_WORK
    while (finer := (multiple + 1) * unit) <= _MOST_CELLS and _work(case, finer) <= budget:
        multiple += 1
    multiples = [multiple * factor for factor in _REFINEMENTS]
    if has_flow(case) and "constant" in conditions(case):
        multiples = [_with_odd_runs(case, each) for each in multiples]
    return [column_of(case, round(each * unit)).cells for each in multiples]


def least_work(case: Case) -> float:
    """Of the coarsest three grids that could show an order."""
    return _work(case, _least_multiple(case) * fewest_cells(case))


def _with_odd_runs(case: Case, multiple: int) -> int:
    """The nearest multiple, if one is near, with an odd number of mixing runs.

    With a fixed concentration, half of the runs come before the shift, rounded down. An odd number
    gives a larger error than an even one, so grids of both kinds would show a false order.
    """
    unit, leeway = fewest_cells(case), int(_LEEWAY * multiple)
    for change in sorted(range(-leeway, leeway + 1), key=abs):
        column = column_of(case, round((multiple + change) * unit))
        if column.step and mixing_runs(case, column, column.step) % 2:
            return multiple + change
    return multiple


def _least_multiple(case: Case) -> int:
    unit = fewest_cells(case)
    multiple = math.ceil(_FEWEST_CELLS / unit)
    finest = column_of(case, round(multiple * unit * _REFINEMENTS[-1]))
    excess = (finest.lengths / _longest_cells(case)).max()
    return max(multiple, math.ceil(multiple * excess))


def _longest_cells(case: Case) -> Array:
    """Of the finest grid, by layer. The coarsest has a cell within a steady profile's decay."""
    layers = case.coefficients
    speed, dispersion = np.abs(layers.velocity), layers.dispersion[:, 0]
    rate = np.abs(np.diagonal(layers.matrix, axis1=1, axis2=2)).max(axis=1)
    if not has_flow(case):
        # By the first output, diffusion has gone as far as it would against this rate of decay.
        times = case.times()
        rate = np.maximum(rate, layers.retardation.max(axis=1) / times[times > 0].min())
    decay_per_length = 2 * rate / (speed + np.sqrt(speed**2 + 4 * dispersion * rate))

    peclet = np.full(speed.size, _PECLET)
    inflow, outflow = (0, -1) if layers.velocity[0] > 0 else (-1, 0)
    if conditions(case)[inflow] == "constant":
        peclet[inflow] = _PECLET_WITH_FIXED_INFLOW
    if conditions(case)[outflow] == "constant":
        peclet[outflow] = _PECLET_WITH_FIXED_OUTFLOW
    return 1 / np.maximum(_REFINEMENTS[-1] * decay_per_length, speed / dispersion / peclet)


def _work(case: Case, coarsest_cells: float) -> float:
    layers, duration = case.coefficients, case.times().max()
    column = column_of(case, round(coarsest_cells * _REFINEMENTS[-1]))
    step = column.step or duration
    passes = duration / step * (1 + mixing_runs(case, column, step))
    waters = 2 if layers.all_stores() else 1
    reacts = layers.links().any() or layers.production.any()
    return float(passes * column.cells * waters * (_KINETIC_SPECIATIONS if reacts else 1))

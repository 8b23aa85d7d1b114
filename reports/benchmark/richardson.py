"""What a code converges to. With errors  e(h) = b + C h^p  at each point, a right code has b = 0.

Differences between grids are free of b, and give p. Richardson's extrapolation then gives b, which
shows even where it is smaller than the finest grid's error, or lies elsewhere in the column.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.linalg import norm
from scipy.optimize import brentq

from cases import Case
from cases.model.fields import Array

from .measuring import Grid, measured

_ORDERS = (0.05, 12.0)  # outside these, the differences say nothing of a limit
_ORDER_SPREAD = 0.3  # a second term, one order higher, shifts the order of the differences by this
# Such a term also bends the differences, and leaves up to this multiple of the bend in the limit.
_BEND = 1.5
_LEAST_SHARE = 0.2  # of the finest grid's error: higher terms may leave this much unexplained


def offset(grids: Sequence[Grid], species: str, expected_order: float) -> float:
    """The largest |b| of three grids, or 0 if higher terms may be all of it."""
    coarse, middle, fine = _errors_at_common_points(grids, species)
    first, second = coarse - middle, middle - fine
    cells = [grid.cells for grid in grids]
    if (order := _order_of_differences(first, second, cells)) is None:
        return 0.0

    # The code gets the benefit of the doubt: of the orders that it may have, the best for it.
    lowest = max(order - _ORDER_SPREAD, _ORDERS[0])
    highest = max(order, math.ceil(order - _ORDER_SPREAD), expected_order) + _ORDER_SPREAD
    best = fine @ second / (second @ second)
    weight = np.clip(best, _weight(highest, cells), _weight(lowest, cells))
    limit = fine - weight * second

    bend = norm(second - _shrinking(order, cells) * first)
    doubt = max(_LEAST_SHARE * norm(fine), _BEND * _weight(order, cells) * bend)
    return float(np.abs(limit).max()) if norm(limit) > doubt else 0.0


def extrapolated(case: Case, grids: Sequence[Grid], expected_order: float) -> Grid:
    """The limit of three grids, at the coarsest one's points. Without an offset, the truth."""
    result, cells = grids[0].result, [grid.cells for grid in grids]
    samples = []
    for own, truth in zip(result.sites.samples, result.truths, strict=True):
        coarse, middle, fine = _errors_at_common_points(grids, own.species)
        order = _order_of_differences(coarse - middle, middle - fine, cells)
        limit = np.zeros(fine.size)
        if order is not None and offset(grids, own.species, expected_order):
            limit = fine - _weight(order, cells) * (middle - fine)
        samples.append(replace(own, value=truth + limit * grids[-1].peak))
    return measured(case, cells[-1], replace(result.sites, samples=samples), grids[0].quantity)


def _order_of_differences(first: Array, second: Array, cells: Sequence[int]) -> float | None:
    most, least = (_shrinking(order, cells) * norm(first) for order in _ORDERS)
    if not least < norm(second) < most:
        return None
    shrinking = norm(second) / norm(first)
    return float(brentq(lambda order: _shrinking(order, cells) - shrinking, *_ORDERS))


def _shrinking(order: float, cells: Sequence[int]) -> float:
    """The second difference between grids, as a fraction of the first."""
    coarse, middle, fine = ((cells[0] / count) ** order for count in cells)
    return (middle - fine) / (coarse - middle)


def _weight(order: float, cells: Sequence[int]) -> float:
    """The finest grid's error, as a multiple of the second difference."""
    return 1 / ((cells[2] / cells[1]) ** order - 1)


def _errors_at_common_points(grids: Sequence[Grid], species: str) -> list[Array]:
    """Each grid's errors at the coarsest one's points. Interpolating errors costs no order."""
    t, x, _ = _errors(grids[0], species)
    fields = []
    for grid in grids:
        own_t, own_x, errors = _errors(grid, species)
        times = np.unique(own_t)
        field = np.empty(t.size)
        for time in np.unique(t):
            nearest = time if time in times else times[np.abs(times - time).argmin()]
            here, there = t == time, own_t == nearest
            field[here] = np.interp(x[here], own_x[there], errors[there])
        fields.append(field / grids[-1].peak)
    return fields


def _errors(grid: Grid, species: str) -> tuple[Array, Array, Array]:
    index = list(grid.rows).index(species)
    samples = grid.result.sites.samples[index]
    return samples.t, samples.x, samples.value - grid.result.truths[index]

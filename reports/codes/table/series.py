"""Where one profile ends and the next begins, in a table without times; likewise histories."""

import numpy as np

from cases.model.fields import Array

# The share of steps that run backwards: a half in random order, and less than this in profiles of
# three points or more.
_DISORDER = 1 / 3


def series_of(along: Array, lines: Array, across: Array | None = None) -> Array:
    """The number of each row's series, from 0. `along` is its position, or in a history its time.

    Rows at one position are different points if they differ `across` the column.
    """
    points = np.unique(along, return_inverse=True)[1]
    steps = np.sign(np.diff(points))
    if across is not None:
        points = np.unique(points * (across.max() + 1) + across, return_inverse=True)[1]

    # A position may be printed twice in a row, as at an interface. If all are, series alternate.
    is_new = np.concatenate([[True], np.diff(points) != 0])
    if np.diff(np.flatnonzero(is_new), append=points.size).min() > 1:
        return _earlier_visits(points)
    visits = _earlier_visits(points[is_new])[np.cumsum(is_new) - 1]

    moves = steps[steps != 0]
    restarts = steps == -moves[0] if moves.size else np.zeros(steps.size, dtype=bool)
    runs = np.concatenate([[0], np.cumsum(restarts)])
    parted_by_lines = np.all(np.diff(lines)[restarts] > 1) and np.bincount(runs).min() > 1
    if across is None and (parted_by_lines or runs[-1] == visits.max()):
        return runs  # which holds even if the series have different grids
    return visits


def are_copies(along: Array, values: Array) -> bool:
    """Whether rows repeat only the row above, as two nodes across a strip do."""
    repeats = np.diff(along) == 0
    distinct = np.unique(along).size
    in_turn = 1 < distinct == along.size - repeats.sum() < along.size
    return bool(in_turn) and np.array_equal(values[1:][repeats], values[:-1][repeats])


def are_replicates(along: Array, series: Array) -> bool:
    """Whether positions repeat within one profile: side by side, just once, or in no order."""
    steps = np.diff(along)
    moves = steps[steps != 0]
    distinct = np.unique(along).size
    if not 1 < distinct < along.size:
        return False
    side_by_side = moves.size + 1 == distinct
    backwards = min(np.mean(moves < 0), np.mean(moves > 0))
    in_no_order = np.any(np.diff(series) < 0) and backwards >= _DISORDER
    return bool(side_by_side or np.count_nonzero(series) == 1 or in_no_order)


def _earlier_visits(points: Array) -> Array:
    order = np.argsort(points, kind="stable")
    ordered = points[order]
    visits = np.empty(points.size, dtype=int)
    visits[order] = np.arange(points.size) - np.searchsorted(ordered, ordered)
    return visits

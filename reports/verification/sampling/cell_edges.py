"""The cells behind a file's positions."""

import numpy as np

from cases import Case, InputError
from cases.model.fields import Array

from ...codes.samples import Samples

_PRINTING = 2e-2  # of a cell: how far printed positions may stray
# |ln| of the ratio of neighbouring widths: a graded grid at most doubles. Positions that are not
# centres give widths that are large and small by turns.
_SMOOTH_GROWTH = 0.7
_FEWEST_GRADED = 4  # cells: with fewer, the widths may well be smooth by chance


def cell_edges(case: Case, samples: Samples, width: float | None) -> tuple[Array, Array]:
    """The two edges of the cell of each value. Without a `width`, each time has its own grid."""
    length = case.coefficients.edges[-1]
    if width is not None:
        return np.maximum(samples.x - width / 2, 0), np.minimum(samples.x + width / 2, length)
    left, right = np.empty((2, samples.x.size))
    for time in np.unique(samples.t):
        rows = samples.t == time
        positions, cell = np.unique(samples.x[rows], return_inverse=True)
        edges = np.clip(_grid_edges(positions, length), 0, length)
        left[rows] = edges[cell]
        right[rows] = edges[cell + 1]
    return left, right


def _grid_edges(positions: Array, length: float) -> Array:
    gaps = np.diff(positions)
    if gaps.size and positions[0] == 0:  # vertex-centred, with half cells at the ends
        midpoints = positions[:-1] + gaps / 2
        return np.concatenate([[0], midpoints, [positions[-1] + gaps[-1] / 2]])
    if gaps.size and _are_uniform_centres(positions):
        return gaps.mean() * np.arange(positions.size + 1)
    # Each centre lies midway between its edges:  e_0 = 0,  e_(i+1) = 2 x_i - e_i.
    signs = (-1.0) ** np.arange(positions.size)
    edges = np.append(0, 2 * signs * np.cumsum(signs * positions))
    if not _is_plausible_grid(edges, length):
        raise InputError(
            "the positions are not the centres of cells that fill the column from x = 0; "
            "give --cell-width"
        )
    return edges


def _are_uniform_centres(positions: Array) -> bool:
    gaps = np.diff(positions)
    evenly_spaced = np.ptp(gaps) <= _PRINTING * gaps[0]
    starts_at_half_a_cell = abs(2 * positions[0] / gaps.mean() - 1) <= _PRINTING
    return bool(evenly_spaced and starts_at_half_a_cell)


def _is_plausible_grid(edges: Array, length: float) -> bool:
    """Whether the cells fill the column, or else cover its start with smoothly graded widths."""
    widths = np.diff(edges)
    if not (widths > 0).all():
        return False
    if abs(edges[-1] - length) <= _PRINTING * widths[-1]:
        return True
    if widths.size < _FEWEST_GRADED:
        return False
    growth = np.abs(np.diff(np.log(widths))).max()
    return bool(growth < _SMOOTH_GROWTH and edges[-1] < length)

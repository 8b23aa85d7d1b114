"""The cells behind a file's positions."""

import numpy as np

from cases import Case, InputError
from cases.model.fields import Array

from .records import Samples

_PRINTING = 2e-2  # of a cell: how far printed positions may stray


def cell_edges(case: Case, samples: Samples, width: float | None) -> tuple[Array, Array]:
    """The two edges of the cell of each value."""
    length = case.coefficients.edges[-1]
    if width is not None:
        return np.maximum(samples.x - width / 2, 0), np.minimum(samples.x + width / 2, length)
    left, right = np.empty((2, samples.x.size))
    for time in np.unique(samples.t):
        rows = samples.t == time
        centres, which = np.unique(samples.x[rows], return_inverse=True)
        edges = np.clip(_edges(centres, length), 0, length)
        left[rows], right[rows] = edges[which], edges[which + 1]
    return left, right


def _edges(centres: Array, length: float) -> Array:
    gaps = np.diff(centres)
    if gaps.size and centres[0] == 0:  # vertex-centred, with half cells at the ends
        return np.concatenate([[0], centres[:-1] + gaps / 2, [centres[-1] + gaps[-1] / 2]])
    if (
        gaps.size
        and np.ptp(gaps) <= _PRINTING * gaps[0]
        and abs(2 * centres[0] / gaps.mean() - 1) <= _PRINTING
    ):
        return gaps.mean() * np.arange(centres.size + 1)
    # Each centre lies midway between its edges, so from x = 0 on each edge gives the next.
    signs = (-1.0) ** np.arange(centres.size)
    edges = np.append(0, 2 * signs * np.cumsum(signs * centres))
    widths = np.diff(edges)
    if (widths > 0).all():
        fills = abs(edges[-1] - length) <= _PRINTING * widths[-1]
        smooth = (
            widths.size > 3 and np.abs(np.diff(np.log(widths))).max() < 0.7 and edges[-1] < length
        )
        if fills or smooth:
            return edges
    raise InputError(
        "the positions are not the centres of cells that fill the column from x = 0; give --cell-width"
    )

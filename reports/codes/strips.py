"""A column that a code of two or three dimensions meshes as a strip, one element wide."""

from collections.abc import Sequence

import numpy as np

from cases.model.fields import Array

_NODES_ACROSS = 3  # of one quadratic element
_NOISE = 1e-6  # of the longest extent: nodes that are closer along an axis are level


def possible_axes(coordinates: Sequence[Array]) -> list[int]:
    """Which of the nodes' coordinates may run along the column: one for a strip, or else all."""
    every = list(range(len(coordinates)))
    if not every or not all(values.size and np.isfinite(values).all() for values in coordinates):
        return every
    halves = [np.sort(values) / 2 for values in coordinates]  # whose differences cannot overflow
    noise = _NOISE * max(values[-1] - values[0] for values in halves)
    levels = [1 + np.count_nonzero(np.diff(values) > noise) for values in halves]
    long = [axis for axis in every if levels[axis] > _NODES_ACROSS]
    return long if len(long) == 1 else every

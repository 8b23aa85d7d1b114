"""Where the cells of a grid lie."""

from dataclasses import dataclass

import numpy as np

from cases import InputError
from cases.model.fields import Array


@dataclass(frozen=True, eq=False)
class Grid:
    """`shape` is (layers, rows, columns), as in the binary output.

    `centres` has x, y or z for each cell in that order, for the axes with more than one cell. Each
    is a distance from the outer face of the first cell, so z is a depth. `precision` is their
    relative rounding. `no_value` is what the code writes for inactive and dry cells.
    """

    shape: tuple[int, ...]
    centres: dict[str, Array]
    precision: float = 0.0
    no_value: tuple[float, ...] = ()

    def same_as(self, other: "Grid") -> bool:
        alike = self.shape == other.shape and self.centres.keys() == other.centres.keys()
        return alike and all(np.array_equal(v, other.centres[k]) for k, v in self.centres.items())


def structured_centres(
    column_widths: Array, row_widths: Array, thicknesses: Array
) -> dict[str, Array]:
    """`thicknesses` is by layer, row and column."""
    shape = thicknesses.shape
    widths = {"z": thicknesses, "y": row_widths[None, :, None], "x": column_widths[None, None, :]}
    centres = {}
    for axis, (name, width) in enumerate(widths.items()):
        if shape[axis] > 1:
            if not (np.isfinite(width) & (width >= 0)).all():
                raise InputError(f"a cell's size along {name} is negative or not a number")
            centres[name] = np.broadcast_to(width.cumsum(axis) - width / 2, shape).ravel()
    return dict(sorted(centres.items()))

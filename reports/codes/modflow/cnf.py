"""MT3D's grid file, in Fortran's free format.

It holds NLAY NROW NCOL, the widths of the columns and of the rows, the top of each cell of the
first layer, the thickness of every cell, and the values that mark inactive and dry cells.
"""

import math
import re

import numpy as np

from cases import InputError
from cases.errors import shown
from cases.files import numerals
from cases.model.fields import Array

from .grid import Grid, structured_centres

_REPEATED = re.compile(r"([0-9]{1,9})\*([^*]+)")  # 101*10.0, as Intel's compiler writes
_MOST_NUMBERS = 10_000_000  # far more than a column needs; a few repeats could ask for any number
_SINGLE_PRECISION = 2.0**-24  # in which MT3D holds the widths


def parse(text: str) -> Grid:
    numbers = _numbers(text)
    counts = numbers[:3].tolist()
    if len(counts) < 3 or not all(count >= 1 and count.is_integer() for count in counts):
        raise InputError("it does not begin with the numbers of layers, rows and columns")
    layers, rows, columns = shape = tuple(int(count) for count in counts)
    ends = [3, 3 + columns, 3 + columns + rows, 3 + columns + rows + rows * columns]
    ends.append(ends[-1] + math.prod(shape))
    if not ends[-1] < numbers.size <= ends[-1] + 2:  # early versions have no mark for dry cells
        raise InputError(
            f"its {numbers.size:,} numbers are not those of {layers:g} layers, {rows:g} rows and "
            f"{columns:g} columns; it is cut short or damaged"
        )
    _, column_widths, row_widths, _, thicknesses, no_value = np.split(numbers, ends)
    centres = structured_centres(column_widths, row_widths, thicknesses.reshape(shape))
    return Grid(shape, centres, _SINGLE_PRECISION, tuple(no_value.tolist()))


def _numbers(text: str) -> Array:
    values, repeats = [], []
    known: dict[str, float | None] = {}  # most words of a grid are the same few
    for line, content in enumerate(text.replace(",", " ").split("\n"), 1):
        for word in content.split():
            repeated = _REPEATED.fullmatch(word)
            cell = repeated[2] if repeated else word
            if cell not in known:
                known[cell] = numerals.parse(cell)
            if known[cell] is None:
                raise InputError(f"line {line}: {shown(word)} is not a number")
            values.append(known[cell])
            repeats.append(int(repeated[1]) if repeated else 1)
    if sum(repeats) > _MOST_NUMBERS:
        raise InputError(f"it holds more than {_MOST_NUMBERS:,} numbers")
    return np.repeat(np.array(values, dtype=float), np.array(repeats, dtype=int))

"""Lines of numbers as arrays. Plain lines are parsed in bulk, and odd ones cell by cell.

Fortran's 1.0D-03, 2.9-241 and fields that touch are read, as are NaN and Inf. Anything else, as
asterisks for an overflow, is an error that gives its line.
"""

from collections.abc import Sequence

import numpy as np

from cases import InputError
from cases.errors import shown
from cases.files import numerals
from cases.files.rows import part_fields, split_cells
from cases.model.fields import Array

_BATCH = 2000  # lines parsed at once, so that an odd cell slows only its neighbours


def number_rows(
    lines: Sequence[str],
    line_numbers: Sequence[int] | Array,
    width: int,
    delimiter: str | None = None,
) -> Array:
    """A row for each line, which must hold `width` numbers. The default delimiter is blanks."""
    batches = [np.empty((0, width))]
    for start in range(0, len(lines), _BATCH):
        batch = lines[start : start + _BATCH]
        values = numerals.parse_lines(batch, delimiter)
        if values is None or values.shape[1] != width:
            numbered = zip(batch, line_numbers[start : start + _BATCH], strict=True)
            values = np.array([_row(line, number, width, delimiter) for line, number in numbered])
        batches.append(values)
    return np.concatenate(batches)


def number_stream(lines: Sequence[str], line_numbers: Sequence[int] | Array) -> tuple[Array, Array]:
    """All the numbers between blanks, however many a line holds, and the line of each."""
    batches = [np.empty(0)]
    counts: list[int] = []
    for start in range(0, len(lines), _BATCH):
        batch = lines[start : start + _BATCH]
        if (values := numerals.parse_lines([" ".join(batch)], None)) is not None:
            batches.append(values[0])
            counts += [len(line.split()) for line in batch]
            continue
        for line, number in zip(batch, line_numbers[start : start + _BATCH], strict=True):
            cells = part_fields(line).split()
            batches.append(np.array([_number(cell, number) for cell in cells]))
            counts.append(len(cells))
    return np.concatenate(batches), np.repeat(np.asarray(line_numbers, dtype=int), counts)


def _row(line: str, line_number: int, width: int, delimiter: str | None) -> list[float]:
    cells = split_cells(line, delimiter)
    values = [_number(cell, line_number) for cell in cells]
    if len(values) != width:
        raise InputError(
            f"line {line_number}: {len(values)} numbers, but {width} are expected: {shown(cells)}"
        )
    return values


def _number(cell: str, line_number: int) -> float:
    value = None if "," in cell else numerals.parse(cell)  # codes print no thousands marks
    if value is None:
        raise InputError(f"line {line_number}: {numerals.why_unreadable(cell)}")
    return value

"""A column of measurements, in which a cell may be empty or say that its value is missing."""

import numpy as np

from cases import InputError
from cases.files import numerals
from cases.files.sheets import Sheet
from cases.model.fields import Array

# As R, pandas, spreadsheets and people write it. "ND" and "<0.01" say more: the value is small.
_MISSING = ("", "na", "n/a", "#n/a", "-", "--", "null", "none", "missing")


def numbers_with_gaps(sheet: Sheet, column: int) -> Array:
    """NaN where a value is missing."""
    cells = [cell.strip() for cell in sheet.cells(column)]
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if cell.casefold() in _MISSING:
            continue
        if (value := numerals.parse(cell, sheet.decimal)) is None:
            raise InputError(
                f"line {sheet.lines[row]}, column {sheet.names[column]!r}: "
                f"{numerals.why_unreadable(cell)}; an empty cell is a missing value"
            )
        values[row] = value
    return values

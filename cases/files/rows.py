"""Lines of text as rows of cells: the separator, and which rows hold numbers."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from . import numerals

_DELIMITERS = ("\t", ";", "|", ",", None)  # None is any run of blanks
_SAMPLE_LINES = 100  # from each end of a text, so that a long title cannot settle the separator

# Between blanks: quoted text, or a word with any unit in brackets that follows it.
_WORD = re.compile(r'"[^"]*"|\S+(?: [\[(][^\[\]()\s]*[\])](?!\S))?')


class Row(NamedTuple):
    line: int
    cells: list[str]


def find_delimiter(lines: list[str]) -> str | None:
    """The separator under which most cells are numbers."""
    head, rest = lines[:_SAMPLE_LINES], lines[_SAMPLE_LINES:]
    sample = head + rest[-_SAMPLE_LINES:]
    return max(_DELIMITERS, key=lambda delimiter: _fit(sample, delimiter))


def _fit(lines: Sequence[str], delimiter: str | None) -> float:
    shares = []
    for line in lines:
        cells = split_cells(line, delimiter)
        # A comma at the end of a cell shows that blanks are not the separator.
        if len(cells) > 1 and not cells[0].endswith(","):
            shares.append(count_numbers(cells) / _count_filled(cells))
    return sum(shares)


def part_fields(line: str) -> str:
    """Fixed-width fields that touch, with a blank between them.

    A sign and three digits alone are an exponent.
    """
    return re.sub(r"(?<=[\d*])(?=-\d*\.)|(?<=\d)(?=\*\*)|(?<=\*\*)(?=\d)", " ", line)


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, without empty ones that a spreadsheet or a last separator adds."""
    if delimiter is None:
        return [word.strip('"').strip() for word in _WORD.findall(part_fields(line))]
    if delimiter == "|":
        line = line.strip().removeprefix("|")
    cells = _split_quoted(line, delimiter) if '"' in line else line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split_quoted(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def count_numbers(cells: Sequence[str]) -> int:
    """Asterisks count, since Fortran prints them for a number that overflows its field."""
    return sum(numerals.is_number(cell) or set(cell) == {"*"} for cell in cells)


def _count_filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def is_data(cells: Sequence[str]) -> bool:
    """Two cells or more, with numbers in at least half of those that are filled."""
    return len(cells) > 1 and 2 * count_numbers(cells) >= _count_filled(cells)

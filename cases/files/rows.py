"""Lines of text as rows of cells: the separator, and which rows hold numbers."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from . import numerals

_DELIMITERS = ("\t", ";", "|", ",", None)  # None is any run of blanks
_SAMPLE_LINES = 100  # from each end of a text, so that a long title cannot settle the separator
_SAMPLE_LETTERS = 1000  # of each of those lines
_TOUCHING = re.compile(r"-(?<=\d-)\d*\.")

# Between blanks: quoted text, or a word with any unit in brackets that follows it.
_WORD = re.compile(r'"[^"]*"|[\[(][^\[\]()\s]*[\])](?!\S)|\S+(?: [\[(][^\[\]()\s]*[\])](?!\S))?')


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Rows:
    """Rows of one width. Their cells stand end to end, which makes a column quick to take."""

    lines: list[int]
    cells: list[str]
    width: int

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, index: int) -> Row:
        start = range(len(self))[index] * self.width
        cells = self.cells[start : start + self.width]
        return Row(self.lines[index], [cell.strip() for cell in cells])

    def __iter__(self) -> Iterator[Row]:
        return (self[index] for index in range(len(self)))


def find_delimiter(lines: list[str]) -> str | None:
    """The separator under which most cells are numbers."""
    head, rest = lines[:_SAMPLE_LINES], lines[_SAMPLE_LINES:]
    sample = [line[:_SAMPLE_LETTERS] for line in head + rest[-_SAMPLE_LINES:]]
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


def split_plain(lines: Sequence[str], delimiter: str | None, width: int) -> list[str] | None:
    """The cells of many lines end to end, or None if any line needs `split_cells`."""
    text = "\n".join(lines)
    if delimiter == "|" or '"' in text:
        return None
    if delimiter is None and (any(mark in text for mark in "*[(") or _TOUCHING.search(text)):
        return None
    ending = f" {delimiter or ''}"
    rows = [line.rstrip(ending).split(delimiter) for line in lines]
    return list(chain.from_iterable(rows)) if set(map(len, rows)) == {width} else None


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

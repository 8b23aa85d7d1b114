"""Delimited text as a sheet of named columns, whatever its separator, header and decimal mark."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, shown, unknown
from ..model import fields
from ..model.fields import Array
from . import numerals
from .header import TIME_NAMES, count_names, find_header, plain, stems
from .rows import Row, find_delimiter, is_data, part_fields, split_cells

__all__ = ["TIME_NAMES", "Row", "Sheet", "part_fields", "plain", "read_sheet", "stems"]

# A spreadsheet's error values start with # too, but are cells.
_COMMENT = re.compile(
    r"\s*\"?(?:#(?!N/A|VALUE!|DIV/0!|NUM!|REF!|NAME\?|#{2,}\s*[,;\t])|%|!|//)+\s*"
)
_TRAILING_COMMENT = re.compile(r"(?<=[\d.])\s+(?:#|!|//)(?:\s|[A-Za-z]{2}[a-z]).*$")
# Empty cells alone, or the fences and rules of Markdown.
_BLANK = re.compile(r"[\s,;|\"]*|```\w*\s*|[\s|:+]*[-=]{3,}[-=\s|:+]*")
_SAMPLE_ROWS = 1000  # that settle the width of a table; it bounds the work on a long file


@dataclass(frozen=True)
class Sheet:
    """Every row has one cell per name. Cells stay text until a column is asked for."""

    names: Sequence[str]
    rows: Sequence[Row]
    decimal: str = "."
    headless: bool = False

    @property
    def lines(self) -> Array:
        return np.array([row.line for row in self.rows])

    def find(self, *wanted: str, depth: int = 3, skip: Sequence[int | None] = ()) -> int | None:
        """The column under one of these names, matched as closely as possible.

        After the exact names, the first `depth` kinds of `stems` are tried.
        """
        for matches in self._matches(wanted, depth, skip):
            if len(matches) > 1:
                one, other = (f"{self.names[i]!r} (column {i + 1})" for i in matches[:2])
                raise InputError(
                    f"both {one} and {other} could be {wanted[0]!r}; "
                    "choose one by its name or number"
                )
            if matches:
                return matches[0]
        return None

    def _matches(
        self, wanted: Sequence[str], depth: int, skip: Sequence[int | None]
    ) -> Iterator[list[int]]:
        """The columns that match, by ever looser rules."""
        columns = [(index, name) for index, name in enumerate(self.names) if index not in skip]
        yield [index for index, name in columns if name in wanted]
        folded = {plain(name) for name in wanted}
        for kind in range(depth):
            yield [index for index, name in columns if stems(name)[kind] in folded]

    def column(self, name: str) -> int:
        """The column that a user names, by its header or else by its number from 1."""
        if (index := self.find(name)) is not None:
            return index
        if re.fullmatch(r"[1-9]\d{0,5}", name) and int(name) <= len(self.names):
            return int(name) - 1
        raise unknown("column", name, self.names)

    def numbers(self, column: int, finite: bool = True) -> Array:
        values = np.empty(len(self.rows))
        for index, (line, cells) in enumerate(self.rows):
            cell = cells[column]
            value = numerals.parse(cell, self.decimal)
            if value is None or (finite and not np.isfinite(value)):
                cause = _why_unreadable(cell, value)
                raise InputError(f"line {line}, column {self.names[column]!r}: {cause}")
            values[index] = value
        return values


def _why_unreadable(cell: str, value: float | None) -> str:
    if not cell:
        return "the cell is empty"
    if "**" in cell:
        return f"{shown(cell)} is a Fortran field that overflowed; print it in a wider format"
    if value is None:
        return f"{shown(cell)} is not a number"
    return f"{shown(cell)} is not a finite number"


def read_sheet(text: str, expected: Sequence[str] = (), decimal: str | None = None) -> Sheet:
    """The table in a text. `expected` names help to tell the header from a title or a row of units.

    Without a header the columns are named by their numbers. Below the header, a line that is not
    blank, a comment or the header again is a row: one that does not fit is an error.
    """
    body, comments = _body_and_comments(text)
    delimiter = find_delimiter(list(body.values()))
    rows = _rows(body, delimiter)
    width = _width(rows[:_SAMPLE_ROWS], expected)
    header, first = find_header(rows, _rows(comments, delimiter), width, expected)
    names = header.cells if header else [str(index + 1) for index in range(width)]

    data = []
    for row in rows[first:]:
        if header and row.cells == header.cells:
            continue
        if len(row.cells) != len(names):
            separators = body[row.line].count(delimiter) if delimiter else 0
            row = _padded(row, separators, len(names), header)
        data.append(row)
    if not data:
        raise InputError("there are no rows below the header")

    if decimal is None:
        cells = ((row.line, cell) for row in data for cell in row.cells)
        decimal = numerals.decimal_mark(cells, delimiter)
    fields.choice("decimal mark", decimal, (".", ","))
    return Sheet(names, data, decimal, headless=header is None)


def _body_and_comments(text: str) -> tuple[dict[int, str], dict[int, str]]:
    """Each by the number of its line. Blank lines, and a closing "end", are in neither."""
    numbered = enumerate(text.split("\n"), 1)
    lines = [(number, line) for number, line in numbered if not _BLANK.fullmatch(line)]
    while lines and lines[-1][1].strip().casefold() == "end":
        lines.pop()
    body, comments = {}, {}
    for number, line in lines:
        if mark := _COMMENT.match(line):
            comments[number] = line[mark.end() :]
        else:
            body[number] = _TRAILING_COMMENT.sub("", line)
    return body, comments


def _rows(lines: dict[int, str], delimiter: str | None) -> list[Row]:
    return [Row(number, split_cells(line, delimiter)) for number, line in lines.items()]


def _width(rows: Sequence[Row], expected: Sequence[str]) -> int:
    """The number of columns: the commonest among the rows of numbers, unless a header differs."""
    widths = Counter(len(row.cells) for row in rows if is_data(row.cells))
    if not widths:
        raise InputError("no rows of numbers were found; a table needs two columns or more")
    [(width, _)] = widths.most_common(1)
    if all(is_data(row.cells) for row in rows if len(row.cells) == width):
        # No header is that wide. Perhaps every row is short of a cell that the header has, or the
        # reverse; the header says what is meant.
        for row in rows:
            if count_names(row.cells, expected) > 1:
                return len(row.cells)
    return width


def _padded(row: Row, separators: int, width: int, header: Row | None) -> Row:
    """A short row whose separators show that its last cells are there, but empty."""
    line, cells = row
    if len(cells) < width <= separators + 1:
        return Row(line, cells + [""] * (width - len(cells)))
    where = f"the header on line {header.line} has" if header else "the other rows have"
    raise InputError(f"line {line}: {len(cells)} cells, but {where} {width}: {shown(cells)}")

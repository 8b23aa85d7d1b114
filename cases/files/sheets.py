"""Delimited text as a sheet of named columns: finds the separator, the header and the decimal mark."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError, shown, unknown
from ..model import fields
from ..model.fields import Array
from . import numerals

_DELIMITERS = ("\t", ";", "|", ",", None)  # None is any run of blanks
_COMMENT = re.compile(
    r"\s*\"?(?:#(?!N/A|VALUE!|DIV/0!|NUM!|REF!|NAME\?|#{2,}\s*[,;\t])|%|!|//)+\s*"
)
_TRAILING_COMMENT = re.compile(r"(?<=[\d.])\s+(?:#|!|//)(?:\s|[A-Za-z]{2}[a-z]).*$")
_UNIT = re.compile(r"\s*[\[(][^\[\]()]*[\])]$")
_BLANK = re.compile(r"[\s,;|\"]*|```\w*\s*|[\s|:+]*[-=]{3,}[-=\s|:+]*")
TIME_NAMES = ("t", "time", "times", "totim", "day", "days", "hours", "years", "seconds", "elapsed")


class Row(NamedTuple):
    line: int
    cells: list[str]


def plain(name: str) -> str:
    """A header with its letter case, padding and spreadsheet guard removed."""
    return " ".join(
        unicodedata.normalize("NFKC", name).strip().removeprefix("'").casefold().split()
    )


def stems(name: str) -> tuple[str, str, str]:
    """A header as it is, without a unit in brackets, and without one after an underscore, a blank or a slash."""
    bare = _UNIT.sub("", plain(name))
    return plain(name), bare, re.split(r"[_ /]", bare)[0]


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
        """The column under one of these names, matched as closely as possible, to `depth` kinds of `stems`."""
        columns = [(index, name) for index, name in enumerate(self.names) if index not in skip]
        tries = [[index for index, name in columns if name in wanted]]
        folded = {plain(name) for name in wanted}
        tries += [
            [index for index, name in columns if stems(name)[kind] in folded]
            for kind in range(depth)
        ]
        for matches in tries:
            if len(matches) > 1:
                listing = " and ".join(
                    f"{self.names[index]!r} (column {index + 1})" for index in matches[:2]
                )
                raise InputError(
                    f"both {listing} could be {wanted[0]!r}; choose one by its name or number"
                )
            if matches:
                return matches[0]
        return None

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
                if not cell:
                    cause = "the cell is empty"
                elif "**" in cell:
                    cause = f"{shown(cell)} is a Fortran field that overflowed; print it in a wider format"
                else:
                    cause = (
                        f"{shown(cell)} is not a {'number' if value is None else 'finite number'}"
                    )
                raise InputError(f"line {line}, column {self.names[column]!r}: {cause}")
            values[index] = value
        return values


def read_sheet(text: str, expected: Sequence[str] = (), decimal: str | None = None) -> Sheet:
    """The table in a text. `expected` names help to tell the header from a title or a row of units.

    Without a header the columns are named by their numbers. Below the header, a line that is not blank, a comment or
    the header again is a row: one that does not fit is an error.
    """
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if not _BLANK.fullmatch(line)
    ]
    while lines and lines[-1][1].strip().casefold() == "end":
        lines.pop()
    body = [
        (number, _TRAILING_COMMENT.sub("", line))
        for number, line in lines
        if not _COMMENT.match(line)
    ]
    sample = [line for _, line in body[:100] + body[100:][-100:]]
    delimiter = max(_DELIMITERS, key=lambda candidate: _fit(sample, candidate))
    rows = [Row(number, _split(line, delimiter)) for number, line in body]
    widths = Counter(len(row.cells) for row in rows[:1000] if _is_data(row.cells))
    if not widths:
        raise InputError("no rows of numbers were found; a table needs two columns or more")
    width = widths.most_common(1)[0][0]
    if all(len(row.cells) != width or _is_data(row.cells) for row in rows[:1000]):
        # Perhaps every row is short of a cell that the header has, or the reverse; the header says what is meant.
        width = next(
            (len(row.cells) for row in rows[:1000] if _names_in(row.cells, expected) > 1), width
        )
    comments = [
        Row(number, _split(line[mark.end() :], delimiter))
        for number, line in lines
        if (mark := _COMMENT.match(line))
    ]
    header, first = _header(rows, comments, width, lambda cells: _names_in(cells, expected))
    names = header.cells if header else [str(index + 1) for index in range(width)]
    data = [row for row in rows[first:] if not header or row.cells != header.cells]
    separators = {number: line.count(delimiter) for number, line in body} if delimiter else {}
    for line, cells in data:
        if separators.get(line, 0) >= len(names) - 1:  # its last cells are there, but empty
            cells += [""] * (len(names) - len(cells))
        if len(cells) != len(names):
            where = f"the header on line {header.line} has" if header else "the other rows have"
            raise InputError(
                f"line {line}: {len(cells)} cells, but {where} {len(names)}: {shown(cells)}"
            )
    if not data:
        raise InputError("there are no rows below the header")
    if decimal is None:
        decimal = numerals.decimal_mark(
            ((line, cell) for line, cells in data for cell in cells), delimiter
        )
    return Sheet(names, data, fields.choice("decimal mark", decimal, (".", ",")), header is None)


def part_fields(line: str) -> str:
    """Fixed-width fields that touch, with a blank between them. A sign and three digits alone are an exponent."""
    return re.sub(r"(?<=[\d*])(?=-\d*\.)|(?<=\d)(?=\*\*)|(?<=\*\*)(?=\d)", " ", line)


def _split(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, without the empty ones that a spreadsheet or a trailing separator adds at its end."""
    if delimiter is None:
        line = part_fields(line)
        words = re.findall(r'"[^"]*"|\S+(?: [\[(][^\[\]()\s]*[\])](?!\S))?', line)
        return [word.strip('"').strip() for word in words]
    line = line.strip().removeprefix("|") if delimiter == "|" else line
    try:
        cells = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if '"' in line
            else line.split(delimiter)
        )
    except csv.Error:
        cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numeric(cells: Sequence[str]) -> int:
    return sum(numerals.is_number(cell) or set(cell) == {"*"} for cell in cells)


def _is_data(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and 2 * _numeric(cells) >= sum(map(bool, cells))


def _fit(lines: Sequence[str], delimiter: str | None) -> float:
    rows = (_split(line, delimiter) for line in lines)
    # A comma at the end of a cell shows that blanks are not the separator.
    return sum(
        _numeric(row) / sum(map(bool, row))
        for row in rows
        if len(row) > 1 and not row[0].endswith(",")
    )


def _names_in(cells: Sequence[str], expected: Sequence[str]) -> int:
    wanted = {plain(name) for name in (*expected, *TIME_NAMES)}
    return sum(not wanted.isdisjoint(stems(cell)) for cell in cells)


def _header(
    rows: Sequence[Row], comments: Sequence[Row], width: int, score: Callable[[Sequence[str]], int]
) -> tuple[Row | None, int]:
    """The header, if any, and the index of the first row of data."""
    first = next(
        (
            index
            for index, row in enumerate(rows)
            if len(row.cells) >= min(width, 2)
            and _is_data(row.cells)
            and _numeric(row.cells[:2])
            and (len(row.cells) == width or _numeric(row.cells) == len(row.cells))
        ),
        len(rows),
    )
    above = [row for row in rows[:first] if len(row.cells) == width]
    if first < len(rows):
        # A header may be mostly numbers, as in "time, 0.05, 4.05", but then it starts with a word.
        cells = rows[first].cells
        if (
            not _numeric(cells[:1])
            and not any(score(row.cells) for row in above)
            and score(cells[:1])
            and all(_numeric(row.cells[:1]) for row in rows[first + 1 : first + 3])
        ):
            return rows[first], first + 1
    if not any(score(row.cells) for row in above):
        end = rows[first].line if first < len(rows) else 0
        above = [
            row
            for row in comments
            if row.line < end and len(row.cells) == width and score(row.cells)
        ] or above
    if not above:
        if named := [row for row in rows[:first] if score(row.cells) and len(row.cells) > 1]:
            return named[-1], rows.index(named[-1]) + 1
        return None, _first_number(rows[:first], 0)
    header = max(
        reversed(above), key=lambda row: (score(row.cells), not _UNIT.fullmatch(row.cells[0]))
    )
    # Between the header and the first full row only units may stand; anything with a number in it is data.
    return header, _first_number(rows[:first], header.line)


def _first_number(rows: Sequence[Row], after: int) -> int:
    """The first row below a line that starts like a number, however the rest of it looks."""
    for index, (line, cells) in enumerate(rows):
        overflowed = after and _numeric(
            cells[:1]
        )  # above a table without a header, asterisks are a banner
        if line > after and (overflowed or re.match(r"[+-]?\.?\d", "".join(cells[:1]))):
            return index
    return len(rows)

"""The names of columns, and which row holds them among titles, comments and rows of units."""

import re
import unicodedata
from collections.abc import Sequence

from .rows import Row, count_numbers, is_data

TIME_NAMES = ("t", "time", "times", "totim", "day", "days", "hours", "years", "seconds", "elapsed")

_UNIT = re.compile(r"\s*[\[(][^\[\]()]*[\])]$")
_START_OF_NUMBER = re.compile(r"[+-]?\.?\d")


def plain(name: str) -> str:
    """A header with its letter case, padding and spreadsheet guard removed."""
    unguarded = unicodedata.normalize("NFKC", name).strip().removeprefix("'")
    return " ".join(unguarded.casefold().split())


def stems(name: str) -> tuple[str, str, str]:
    """A header as it is, without a unit in brackets, and cut at an underscore, blank or slash."""
    whole = plain(name)
    bare = _UNIT.sub("", whole)
    return whole, bare, re.split(r"[_ /]", bare)[0]


def count_names(cells: Sequence[str], expected: Sequence[str]) -> int:
    """How many cells hold an expected name, or a name for time."""
    wanted = {plain(name) for name in (*expected, *TIME_NAMES)}
    return sum(not wanted.isdisjoint(stems(cell)) for cell in cells)


def find_header(
    rows: Sequence[Row], comments: Sequence[Row], width: int, expected: Sequence[str]
) -> tuple[Row | None, int]:
    """The header, if any, and the index of the first row of data."""

    def names_in(row: Row) -> int:
        return count_names(row.cells, expected)

    def likeness_to_header(row: Row) -> tuple[int, bool]:
        return names_in(row), not _UNIT.fullmatch(row.cells[0])

    first = _first_row_of_numbers(rows, width)
    above = rows[:first]
    candidates = [row for row in above if len(row.cells) == width]
    if first < len(rows) and not any(map(names_in, candidates)):
        if _is_header_of_numbers(rows[first:], expected):
            return rows[first], first + 1
        commented = [row for row in comments if row.line < rows[first].line]
        commented = [row for row in commented if len(row.cells) == width and names_in(row)]
        candidates = commented or candidates
    if candidates:
        header = max(reversed(candidates), key=likeness_to_header)  # of equals, the lowest
        # Only units may stand between the header and the first full row; a number there is data.
        return header, _first_number(above, header.line)
    of_other_width = [row for row in above if names_in(row) and len(row.cells) > 1]
    if of_other_width:
        header = of_other_width[-1]
        return header, rows.index(header) + 1
    return None, _first_number(above, 0)


def _first_row_of_numbers(rows: Sequence[Row], width: int) -> int:
    for index, (_, cells) in enumerate(rows):
        if not (is_data(cells) and count_numbers(cells[:2])):
            continue
        if len(cells) == width or count_numbers(cells) == len(cells):
            return index
    return len(rows)


def _is_header_of_numbers(rows: Sequence[Row], expected: Sequence[str]) -> bool:
    """Whether the first row is like "time, 0.05, 4.05": a name that heads a column of numbers."""
    corner = rows[0].cells[:1]
    if count_numbers(corner) or not count_names(corner, expected):
        return False
    return all(count_numbers(row.cells[:1]) for row in rows[1:3])


def _first_number(rows: Sequence[Row], after: int) -> int:
    """The first row below a line that starts like a number, however the rest of it looks."""
    for index, (line, cells) in enumerate(rows):
        # Asterisks are an overflow below a header, but a banner above a table without one.
        overflowed = after and count_numbers(cells[:1])
        if line > after and (overflowed or _START_OF_NUMBER.match("".join(cells[:1]))):
            return index
    return len(rows)

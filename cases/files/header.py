"""The names of columns, and which row holds them among titles, comments and rows of units."""

import re
import unicodedata
from collections.abc import Sequence

from .rows import Row, count_numbers, is_data
from .unit_names import is_row_of_units

TIME_NAMES: tuple[str, ...] = ("t", "time", "times", "totim", "day", "elapsed")
TIME_NAMES += ("seconds", "minutes", "hours", "days", "weeks", "months", "years")

_UNIT = re.compile(r"\s*[\[(][^\[\]()]*[\])]$")
_START_OF_NUMBER = re.compile(r"[+-]?\.?\d")
# What a laboratory writes in place of a number. Na and Nd are elements.
_NO_VALUE = re.compile(
    r"[<>≤≥].*|N[AD]|nd|(?i:n\.[ad]\.?|n/[ad]|b\.?[dq]\.?l\.?|lo[dq])"
    r"|(?i:not detected|non-?detect)|#(?:N/A|[A-Z/0]+[!?])"
)


def plain(name: str) -> str:
    """A header with its letter case, padding and spreadsheet guard removed."""
    unguarded = unicodedata.normalize("NFKC", name).strip().removeprefix("'")
    return " ".join(unguarded.casefold().split())


def stems(name: str) -> tuple[str, str, str]:
    """A header as it is, without a unit in brackets, and cut at an underscore, blank or slash."""
    whole = plain(name)
    bare = _UNIT.sub("", whole)
    return whole, bare, re.split(r",? |[_/]", bare)[0]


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

    def likeness_to_header(row: Row) -> tuple[int, bool, bool, bool]:
        cells = row.cells
        is_unit = _UNIT.fullmatch(cells[0])
        return names_in(row), not is_unit, not count_numbers(cells), not is_row_of_units(cells)

    first = _first_row_of_numbers(rows, width)
    above = rows[:first]
    candidates = [row for row in above if len(row.cells) == width]
    candidates = [row for row in candidates if not _lacks_values(row.cells, expected)]
    if first < len(rows) and not any(map(names_in, candidates)):
        if _is_header_of_numbers(rows[first:], expected):
            has_units = first + 1 < len(rows) and is_row_of_units(rows[first + 1].cells)
            return rows[first], first + 1 + has_units
        commented = [row for row in comments if row.line < rows[first].line]
        commented = [row for row in commented if len(row.cells) == width and names_in(row)]
        candidates = commented or candidates
    if candidates:
        header = max(reversed(candidates), key=likeness_to_header)  # of equals, the lowest
        return header, _first_record(above, header.line)
    of_other_width = [row for row in above if names_in(row) and len(row.cells) > 1]
    if of_other_width:
        header = of_other_width[-1]
        return header, rows.index(header) + 1
    for index, (_, cells) in enumerate(above):
        if _starts_like_number(cells) or _lacks_values(cells, expected):
            return None, index
    return None, first


def _first_row_of_numbers(rows: Sequence[Row], width: int) -> int:
    for index, (_, cells) in enumerate(rows):
        if not (is_data(cells) and count_numbers(cells[:2])):
            continue
        if len(cells) == width or count_numbers(cells) == len(cells):
            return index
    # Names and dates may fill most of each row.
    full = (index for index, row in enumerate(rows) if len(row.cells) == width)
    return next((index for index in full if count_numbers(rows[index].cells)), len(rows))


def _is_header_of_numbers(rows: Sequence[Row], expected: Sequence[str]) -> bool:
    """Whether the first row is like "time, 0.05, 4.05": a name that heads a column of numbers."""
    corner = rows[0].cells[:1]
    if count_numbers(corner) or not count_names(corner, expected):
        return False
    return all(count_numbers(cells[:1]) or is_row_of_units(cells) for _, cells in rows[1:3])


def _first_record(rows: Sequence[Row], header_line: int) -> int:
    """The first row below the header with a number, or with what stands in for one."""
    for index, (line, cells) in enumerate(rows):
        if line <= header_line or is_row_of_units(cells):
            continue
        if count_numbers(cells) or _starts_like_number(cells) or _count_stand_ins(cells):
            return index
    return len(rows)


def _lacks_values(cells: Sequence[str], expected: Sequence[str]) -> bool:
    """Whether this is a row of data with cells such as <0.01 or ND."""
    stand_ins = _count_stand_ins(cells)
    if not stand_ins or count_names(cells, expected):
        return False
    return stand_ins == len(cells) or count_numbers(cells) > 0


def _count_stand_ins(cells: Sequence[str]) -> int:
    return sum(bool(_NO_VALUE.fullmatch(cell)) for cell in cells)


def _starts_like_number(cells: Sequence[str]) -> bool:
    return bool(cells and _START_OF_NUMBER.match(cells[0]))

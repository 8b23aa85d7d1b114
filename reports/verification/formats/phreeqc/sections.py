"""Tab-separated rows under a line of headings, which may come again, or change."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from cases import InputError
from cases.files import numerals
from cases.model.fields import Array

from ..lines import filled_lines, require_whole_end
from ..numbers import number_rows
from ..result_file import ResultFile

_NUMBER_CELL = re.compile(r"(?:^|\t) *[+-]?\.?\d[\d.]*(?:[eE][+-]?\d+)? *(?:\t|$)")


@dataclass(frozen=True, eq=False)
class Section:
    """Rows may be short until `cells` is asked for, since those that are left out often are."""

    headings: list[str]
    rows: list[str]
    lines: Array

    def __getitem__(self, chosen: Array) -> "Section":
        if chosen.all():
            return self
        return Section(self.headings, list(compress(self.rows, chosen)), self.lines[chosen])

    def marks(self, heading: str) -> list[str]:
        """A column near the start of each row, which even a short row must have."""
        index = self.headings.index(heading)
        if (self._widths == len(self.headings)).all():
            return self.cells(index)
        self._require_widths(index + 1, None)
        return [row.split("\t", index + 1)[index] for row in self.rows]

    def marked_numbers(self, heading: str) -> Array:
        return self._parsed(self.marks(heading), heading)

    def cells(self, index: int) -> list[str]:
        return self._all_cells[index :: len(self.headings)]

    def numbers(self, index: int) -> Array:
        return self._parsed(self.cells(index), self.headings[index])

    def holds_text(self, index: int) -> bool:
        """Asterisks are a number that overflowed its field."""
        return not any(numerals.is_number(cell) or "*" in cell for cell in self.cells(index)[:100])

    @cached_property
    def _all_cells(self) -> list[str]:
        self._require_widths(len(self.headings), len(self.headings))
        return "\t".join(self.rows).split("\t") if self.rows else []

    @cached_property
    def _widths(self) -> Array:
        return np.array([row.count("\t") + 1 for row in self.rows], dtype=int)

    def _require_widths(self, least: int, most: int | None) -> None:
        widths = self._widths
        for index in np.flatnonzero((widths < least) | (widths > (most or np.inf)))[:1]:
            raise InputError(
                f"line {self.lines[index]}: {widths[index]} values under "
                f"{len(self.headings)} headings; the file is cut short, or a heading is missing"
            )

    def _parsed(self, cells: list[str], heading: str) -> Array:
        if not all(map(str.strip, cells)):
            line = self.lines[[cell.strip() for cell in cells].index("")]
            raise InputError(f"line {line}: column {heading!r} is empty")
        return number_rows(cells, self.lines, 1)[:, 0]


def headings_of(line: str) -> list[str]:
    return [heading.strip() for heading in line.rstrip().split("\t")]


def read_sections(file: ResultFile) -> list[Section]:
    """A line without a number holds headings. The same ones again do not start a section."""
    lines, numbers = filled_lines(file)
    parts: list[tuple[list[str], list[str], list[int]]] = []
    for line, number in zip(lines, numbers, strict=True):
        if parts and _NUMBER_CELL.search(line):
            parts[-1][1].append(line.rstrip())
            parts[-1][2].append(number)
        elif not parts or headings_of(line) != parts[-1][0]:
            parts.append((headings_of(line), [], []))
            heading_line = number
    if not parts or not parts[-1][1]:
        where = f"line {heading_line}: " if parts else ""
        raise InputError(f"{where}no rows of tab-separated numbers follow")
    if len(parts[-1][1]) > 1 and len({row.count("\t") for row in parts[-1][1][-2:]}) == 1:
        require_whole_end(file, parts[-1][1][-2])
    return [Section(headings, rows, np.array(at, dtype=int)) for headings, rows, at in parts]

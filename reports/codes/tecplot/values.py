"""The numbers of a zone, between blanks or commas, where 3*0.5 stands for three of them."""

import re

import numpy as np

from cases import InputError
from cases.model.fields import Array

from ..numbers import number_stream
from ..printing import rounding_of_text

_REPEAT = re.compile(r"(?<!\S)([0-9]{1,12})\*(?=[^\s*])")
_COMMENT = re.compile(r"\s#.*")
MOST_REPEATED = 20_000_000  # values in a file; a few letters could otherwise fill the memory
_SAMPLE = 25  # cells, spread over a variable, that show its format


class Values:
    """`numbers` in the order of the file, and the line of each. `repeated` counts the copies."""

    def __init__(self, rows: list[str], lines: list[int], room: int = MOST_REPEATED) -> None:
        self._rows = [_COMMENT.sub("", row) if "#" in row else row for row in rows]
        self._rows = [row.replace(",", " ") for row in self._rows]
        self._row_lines = np.array(lines, dtype=int)
        bare = [_REPEAT.sub("", row) if "*" in row else row for row in self._rows]
        self.numbers, self.lines = number_stream(bare, lines)
        self.repeated = 0
        if bare != self._rows:
            self._repeat(room)

    def _repeat(self, room: int) -> None:
        counts = np.ones(self.numbers.size, dtype=int)
        for row, line in zip(self._rows, self._row_lines, strict=True):
            if "*" not in row:
                continue
            repeats = [int(m[1]) if (m := _REPEAT.match(cell)) else 1 for cell in row.split()]
            start, stop = np.searchsorted(self.lines, [line, line + 1])
            if stop - start != len(repeats) or 0 in repeats:
                raise InputError(f"line {line}: a repeat count must be followed by one number")
            self.repeated += sum(repeats) - len(repeats)
            if self.repeated > room:
                raise InputError(f"line {line}: repeat counts exceed {MOST_REPEATED:,} values")
            counts[start:stop] = repeats
        self.numbers, self.lines = np.repeat(self.numbers, counts), np.repeat(self.lines, counts)

    def rounding(self, part: slice) -> Array:
        """Of the numbers in this part, from how some of them are printed."""
        indices = range(self.numbers.size)[part]
        sample = np.array(indices[:: len(indices) // _SAMPLE + 1], dtype=int)
        lines = self.lines[sample]
        rows = np.searchsorted(self._row_lines, lines).tolist()
        offsets = (sample - np.searchsorted(self.lines, lines)).tolist()
        split = {row: self._rows[row].split() for row in set(rows) if "*" not in self._rows[row]}
        cells = [
            cell
            for row, offset in zip(rows, offsets, strict=True)
            for cell in split.get(row, [])[offset : offset + 1]
        ]
        return np.broadcast_to(rounding_of_text(cells, self.numbers[part]), len(indices))

    def check_rows(self, width: int) -> None:
        """Where no header gives their number, rows are known only by starting a line each."""
        starts = np.arange(0, self.numbers.size, width)
        first, last = (
            self.lines[starts],
            self.lines[np.minimum(starts + width, self.lines.size) - 1],
        )
        if (overlaps := np.flatnonzero(first[1:] == last[:-1])).size:
            raise InputError(
                f"line {first[overlaps[0]]}: this row does not hold {width} numbers, "
                "one for each variable"
            )
        if self.numbers.size % width:
            raise InputError(
                f"line {self.lines[-1]}: the last row is cut short, "
                f"at {self.numbers.size % width} of {width} numbers"
            )

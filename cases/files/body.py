"""The rows below a header. Plain lines are split in bulk, and odd ones singly."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError, shown
from .lines import Lines
from .rows import Row, Rows, count_numbers, is_data, split_cells, split_plain

_BATCH = 2000  # lines split at once, so that an odd one slows only its neighbours


@dataclass(frozen=True)
class Body:
    """The header may come again, with a title above it and its `subheaders`, such as units."""

    delimiter: str | None
    width: int
    header: Row | None = None
    subheaders: Sequence[list[str]] = ()

    def read(self, lines: Lines, first: int) -> tuple[Rows, dict[int, str]]:
        """The rows from this index on, and the titles among them by their line."""
        rows, titles = Rows([], [], self.width), {}
        headings = [self.header.cells, *self.subheaders] if self.header else []
        for start in range(first, len(lines.body), _BATCH):
            stop = min(start + _BATCH, len(lines.body))
            cells = split_plain(lines.body[start:stop], self.delimiter, self.width)
            if (
                cells
                and not self._may_hold(headings, cells)
                and not self._is_title(lines, stop - 1)
            ):
                rows.lines.extend(lines.numbers[start:stop])
                rows.cells.extend(cells)
                continue
            split = [split_cells(line, self.delimiter) for line in lines.body[start : stop + 1]]
            for index, cells in zip(range(start, stop), split, strict=False):
                number, line = lines.numbers[index], lines.body[index]
                if cells in headings:
                    continue
                following = split[index - start + 1 : index - start + 2]
                if headings and following == headings[:1] and self._is_title(lines, index):
                    titles[number] = line
                    continue
                rows.lines.append(number)
                rows.cells.extend(self._padded(cells, line, number))
        if not rows:
            raise InputError("there are no rows below the header")
        return rows, titles

    def _may_hold(self, headings: list[list[str]], cells: list[str]) -> bool:
        corners = {heading[0] for heading in headings}
        return not corners.isdisjoint(map(str.strip, cells[:: self.width]))

    def _is_title(self, lines: Lines, index: int) -> bool:
        """Whether a line could be one: it starts with a word, and is not shaped like a row."""
        cells = split_cells(lines.body[index], self.delimiter)
        if not cells or not cells[0][:1].isalpha() or count_numbers(cells[:1]):
            return False
        if self.delimiter is None and "=" in cells:
            return True
        is_one_text = not (count_numbers(cells) if self.delimiter else is_data(cells))
        return len(cells) != self.width and is_one_text

    def _padded(self, cells: list[str], line: str, number: int) -> list[str]:
        """A row may be short, if its separators show that its last cells are there but empty."""
        separators = line.count(self.delimiter) if self.delimiter else 0
        if len(cells) == self.width or len(cells) < self.width <= separators + 1:
            return cells + [""] * (self.width - len(cells))
        where = (
            f"the header on line {self.header.line} has" if self.header else "the other rows have"
        )
        raise InputError(
            f"line {number}: {len(cells)} cells, but {where} {self.width}: {shown(cells)}"
        )

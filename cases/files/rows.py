"""The rows of a table, from lines of text: comments, the separator, and the cells of each row."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from ..errors import InputError, shown
from . import numerals

# A spreadsheet's error values start with # too, but are cells.
_COMMENT = re.compile(
    r"\s*\"?(?:#(?!N/A|VALUE!|DIV/0!|NUM!|REF!|NAME\?|#{2,}\s*[,;\t])|%|!|//)+\s*"
)
_TRAILING_COMMENT = re.compile(r"(?<=[\d.])\s+(?:#|!|//)(?:\s|[A-Za-z]{2}[a-z]).*$")
# Empty cells alone, or the fences and rules of Markdown.
_BLANK = re.compile(r"[\s,;|\"]*|```\w*\s*|[\s|:+]*[-=]{3}[-=\s|:+]*")
# A line that gives one time or position and nothing else, as "Time = 5 d", is no row or header.
_STATEMENT = re.compile(
    r"""[\s"]* (?: [a-z ]{1,40} [ ]at[ ] )? (?: time | depth | distance | position | [txz] )
    (?: [ ]? [\[(] \w+ [\])] )? \s* [=:] [\s,;]* [+-]?\d+ (?: [.,]\d* )? (?: [ed][+-]?\d+ )?
    (?: [\s,;]* [a-z]+ )? [\s,;"]*""",
    re.I | re.X,
)
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t| ])"(?:[^"]|"")*$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*"(?:$|[,;\t| ])')
_LIKE_A_ROW = re.compile(r"\s*[+-]?[\d.]+[,;\t| ]+[+-]?\.?\d")
_LONGEST_NOTE = 100  # lines; a quote that stays open for longer is a stray one
_LONGEST_STATEMENT = 120  # letters
_PRINTED_IN_FULL = re.compile(r"\.0{4,}[eEdD]00+\s*$")
_SHAPE = str.maketrans("123456789", "000000000", "+- ")
_ROWS_THAT_SHOW_A_FORMAT = 3


_DELIMITERS = ("\t", ";", "|", ",", None)  # None is any run of blanks
_SAMPLE_LINES = 100  # from each end of a text, so that a long title cannot settle the separator
_SAMPLE_LETTERS = 1000  # of each of those lines
_TOUCHING = re.compile(r"-(?<=\d-)\d*\.")

# Between blanks: quoted text, or a word with any unit in brackets that follows it.
_WORD = re.compile(r'"[^"]*"|[\[(][^\[\]()\s]*[\])](?!\S)|\S+(?: [\[(][^\[\]()\s]*[\])](?!\S))?')


_BATCH = 2000  # lines split at once, so that an odd one slows only its neighbours


class Lines(NamedTuple):
    """`numbers` has the line of each text in the `body`. `comments` go by their line."""

    body: list[str]
    numbers: list[int]
    comments: dict[int, str]


def is_statement(line: str) -> bool:
    return len(line) <= _LONGEST_STATEMENT and bool(_STATEMENT.fullmatch(line))


def part_lines(text: str) -> Lines:
    """Blank lines, and a closing "end", are left out."""
    lines = text.split("\n")
    _refuse_cut_number(lines)
    if '"' in text:
        _join_quoted(lines)
    while lines and (_BLANK.fullmatch(lines[-1]) or lines[-1].strip().casefold() == "end"):
        lines.pop()

    body, numbers, comments = [], [], {}
    for number, line in enumerate(lines, 1):
        if not line.lstrip(" -")[:1].isdigit():
            if _BLANK.fullmatch(line):
                continue
            if mark := _COMMENT.match(line):
                comments[number] = line[mark.end() :]
                continue
            if is_statement(line):
                comments[number] = line
                continue
        has_mark = "#" in line or "!" in line or "//" in line
        body.append(_TRAILING_COMMENT.sub("", line) if has_mark else line)
        numbers.append(number)
    return Lines(body, numbers, comments)


def _join_quoted(lines: list[str]) -> None:
    """A cell that runs over several lines moves to the first, and the others become blank."""
    for first, line in enumerate(lines):
        if not line.count('"') % 2 or not _OPEN_QUOTE.search(line):
            continue
        if _COMMENT.match(line) and not line.startswith('"'):
            continue
        following = lines[first + 1 : first + _LONGEST_NOTE]
        last = next((index for index, text in enumerate(following) if text.count('"') % 2), None)
        if last is None or not _CLOSING_QUOTE.match(following[last]):
            continue
        rest = following[: last + 1]
        if any(_LIKE_A_ROW.match(text) for text in rest):
            raise InputError(
                f"a quote joins lines {first + 1} to {first + 1 + len(rest)} into one row, though "
                "they look like several; remove the quotes, or the line break between them"
            )
        lines[first : first + 1 + len(rest)] = [" ".join([line, *rest]), *[""] * len(rest)]


def _refuse_cut_number(lines: list[str]) -> None:
    """A last line without its newline, which stops short of the format of those above it."""
    if len(lines) <= _ROWS_THAT_SHOW_A_FORMAT or not lines[-1].strip():
        return
    *above, last = (line.translate(_SHAPE) for line in lines[-_ROWS_THAT_SHOW_A_FORMAT - 1 :])
    whole = above[0].rstrip()
    if len(set(above)) > 1 or not _PRINTED_IN_FULL.search(whole[-_LONGEST_STATEMENT:]):
        return
    if "." in last and last != whole and whole.startswith(last):
        raise InputError(f"line {len(lines)}: the file ends inside a row; it was cut short")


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

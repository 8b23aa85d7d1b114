"""The records of a Tecplot ASCII file: a keyword, its header text, and its lines of numbers.

The numbers stand between blanks or commas, and 3*0.5 stands for three of them.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from cases import InputError
from cases.errors import shown
from cases.model.fields import Array

from ..numbers import number_stream, rounding_of_text
from ..result_file import ResultFile, require_whole_end

_BINARY_SIGNATURES = (b"#!TDV", b"#!SZPLT")
_OPENING = 50_000  # letters: room for a header that names some hundreds of variables
_QUOTED = r'"(?:\\"|[^"\n])*"?'
_KEYWORD = re.compile(
    rf"""
    {_QUOTED}
  | (?<![^\s,"]) (?P<keyword>
        (?: TITLE | VARIABLES | FILETYPE ) \s* =
      | ^ (?: ZONE | TEXT | GEOMETRY | CUSTOMLABELS | DATASETAUXDATA | VARAUXDATA ) \b
      | ZONE (?= \s+ \w+ \s* = )
    )
    """,
    re.I | re.X,
)
_NAME = re.compile(rf"{_QUOTED}|'[^'\n]*'|[^\s,\"]+")
_PARAMETER = re.compile(
    rf"""[\s,]* (?: AUXDATA \s+ (?P<auxiliary>[\w.]+) | (?P<key>\w+) ) \s* = \s*
    (?P<value> {_QUOTED} | '[^'\n]*' | \([^()]*\) | \[[^\[\]]*\] | [^\s,]+ )""",
    re.I | re.X,
)
_NOT_FINITE = re.compile(r"(nan|inf|infinity)\b", re.I)
_ENDS_IN_EXPONENT = re.compile(r"\.\d+[eEdD][+-]\d+\s*$")

_REPEAT = re.compile(r"(?<!\S)([0-9]{1,12})\*(?=[^\s*])")
_COMMENT = re.compile(r"\s#.*")
MOST_REPEATED = 20_000_000  # values in a file; a few letters could otherwise fill the memory
_SAMPLE = 25  # cells, spread over a variable, that show its format


@dataclass
class Record:
    """A keyword of the file, and what follows it.

    `keyword` is in capitals. `rows` are the lines of numbers, and `lines` their numbers.
    """

    keyword: str
    line: int
    header: list[str]
    rows: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def _text(file: ResultFile) -> str:
    if file.head.startswith(_BINARY_SIGNATURES):
        raise InputError(
            "this is a binary Tecplot file; have the code write ASCII, "
            "or save it from Tecplot as ASCII (.dat)"
        )
    return file.text


def opening(file: ResultFile) -> str:
    """The first lines that are not blank, without their padding. A binary file is refused."""
    lines = _text(file)[:_OPENING].split("\n")
    return "\n".join(line.strip() for line in lines if line.strip())


def whole_text(file: ResultFile) -> str:
    """The text, unless it ends inside a number whose format the line above shows."""
    text = _text(file)
    above = text.rsplit("\n", 2)[1:-1]
    if above and _ENDS_IN_EXPONENT.search(above[0]):  # other formats may drop zeros at the end
        require_whole_end(file, above[0])
    return text


def records_of(text: str) -> list[Record]:
    """Comments are left out. A header may run over several lines, or share one with another."""
    records: list[Record] = []
    for number, padded in enumerate(text.split("\n"), 1):
        line = padded.strip()
        if not line or line[0] == "#":
            continue
        current = records[-1] if records else None
        numeric = line[0] in "0123456789+-.*" or _NOT_FINITE.match(line)
        starts = [] if numeric else [m for m in _KEYWORD.finditer(line) if m["keyword"]]
        if before := line[: starts[0].start()] if starts else line:
            if current is None:
                raise InputError(
                    f"line {number}: a Tecplot file starts with TITLE, VARIABLES or ZONE, "
                    f"not with {shown(line)}"
                )
            if current.rows or (numeric and not current.header[-1].endswith("=")):
                current.rows.append(before)
                current.lines.append(number)
            else:
                current.header.append(before)
        ends = [*(match.start() for match in starts[1:]), len(line)]
        for match, end in zip(starts, ends, strict=False):
            keyword = match["keyword"].rstrip("= \t").upper()
            records.append(Record(keyword, number, [line[match.end() : end]]))
    return records


def names_in(text: str, line: int) -> list[str]:
    """The names, quoted or bare. A Fortran format that repeats may leave a quote at the end."""
    tokens = _NAME.findall(text)
    if tokens and tokens[-1].strip() == '"':
        tokens.pop()
    for token in tokens:
        if token[0] == '"' and not token[1:].endswith('"'):
            raise InputError(f"line {line}: the name {shown(token)} has no closing quote")
    return [unquoted(token) for token in tokens]


def parameters_of(record: Record) -> dict[str, str]:
    """The KEY=VALUE pairs of a zone's header, with their keys in capitals."""
    text = "\n".join(record.header).rstrip(", \t\n")
    found, position = {}, 0
    while position < len(text):
        if not (match := _PARAMETER.match(text, position)):
            rest = text[position:].lstrip(", \t\n")
            raise InputError(f"the zone's header has {shown(rest)} where KEY=VALUE is expected")
        if match["key"]:
            found[match["key"].upper()] = unquoted(match["value"])
        position = match.end()
    return found


def unquoted(token: str) -> str:
    token = token.strip()
    if token[:1] in ("'", '"'):
        token = token[1:].removesuffix(token[0])
    return token.replace('\\"', '"').strip()


class Values:
    """The numbers of one zone.

    `numbers` in the order of the file, and the line of each. `repeated` counts the copies.
    """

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
        """The rounding of the numbers in this part, from how some of them are printed."""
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
        """Refuses rows that do not each start a line, for a zone whose header gives no size."""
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

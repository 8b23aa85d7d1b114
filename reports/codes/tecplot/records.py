"""The records of a Tecplot ASCII file: a keyword, its header text, and its lines of numbers."""

import re
from dataclasses import dataclass, field

from cases import InputError
from cases.errors import shown

from ..lines import require_whole_end
from ..result_file import ResultFile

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


@dataclass
class Record:
    """`keyword` is in capitals. `rows` are the lines of numbers, and `lines` their numbers."""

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
    """Quoted or bare. A Fortran format that repeats may leave one more quote at the end."""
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

"""The lines of a table's text, parted into its body and its notes: comments and titles."""

import re
from typing import NamedTuple

from ..errors import InputError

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

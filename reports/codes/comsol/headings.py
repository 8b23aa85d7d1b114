"""COMSOL's headings of columns, such as "c (mol/m^3) @ t=0.1, D=2" or "c (M), Point: (0.5, 0)"."""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cases import InputError
from cases.errors import shown
from cases.files import numerals

_LONGEST = 1000  # letters in a heading; the patterns would be slow on far more
_UNIT = re.compile(r"(?<!:) \(((?:[^()]|\([^()]*\))*)\)(?=$|, )")
_POINT = re.compile(r", [^,:]*: ?\(([^()]*)\)$")
_QUANTITY = re.compile(r"([^\s\[(]+)\s*[\[(]?(.*?)[\])]?")
# In text, a heading that fills its column of 25 letters is followed by one blank only.
_WIDE_GAP = re.compile(r"\t\s*| \s+")
_BEFORE_EXPRESSION = re.compile(r" (?!\(\S{0,80}\) @ )(?=\S{1,200}(?: \(\S{0,80}\))? @ )")
_AFTER_BRACKET_OR_NUMBER = re.compile(r"(?<=[\d)]) (?![@(])")
_BEFORE_WORD = re.compile(r" (?!\()")


@dataclass(frozen=True)
class Heading:
    """`probe` names the point of a table's column, and `point` has its coordinates, if given."""

    text: str
    name: str
    unit: str
    parameters: Mapping[str, str]
    probe: str
    point: tuple[float, ...]


def heading_of(text: str) -> Heading:
    if len(text) > _LONGEST:
        raise InputError(f"the heading {shown(text)} is too long to be one")
    label, _, settings = text.partition(" @ ")
    parameters = {}
    for setting in filter(None, settings.split(",")):
        key, _, value = setting.rpartition(": ")[2].partition("=")
        parameters[key.strip()] = value.strip()

    point: tuple[float, ...] = ()
    probe = ""
    if match := _POINT.search(label):
        values = [numerals.parse(cell) for cell in match[1].split(",")]
        if None not in values:
            point = tuple(value for value in values if value is not None)
            label, probe = label[: match.start()], match[0].removeprefix(", ")
    name, unit = label, ""
    if match := _UNIT.search(label):
        name, unit = label[: match.start()], match[1]
        probe = probe or label[match.end() :].removeprefix(", ")
    return Heading(text, name.strip(), "" if unit == "1" else unit, parameters, probe, point)


def quantity(text: str) -> tuple[str, str]:
    """The number and the unit in "0.1", "0.1 d" or "0.1[d]"."""
    match = _QUANTITY.fullmatch(text)
    if not match or numerals.parse(match[1]) is None:
        raise InputError(f"the time {shown(text)} in a heading is not a number")
    return match[1], match[2]


def split_headings(line: str, delimiter: str | None, width: int) -> list[str]:
    """By the first rule that gives as many as there are columns."""
    counts = []
    for cells in _splittings(line, delimiter):
        texts = [cell.strip() for cell in cells if cell.strip()]
        if len(texts) == width:
            return texts
        counts.append(len(texts))
    raise InputError(
        f"{counts[0]} headings, but the first row has {width} numbers; if long headings have "
        "run together, export the data as CSV"
    )


def _splittings(line: str, delimiter: str | None) -> Iterator[list[str]]:
    if delimiter:
        try:
            cells = next(csv.reader([line], delimiter=delimiter), [])
        except csv.Error:
            cells = [line]
        yield cells
        yield re.split(f"{delimiter}(?! )", line)  # unquoted, with ", " inside headings
        return
    cells = _WIDE_GAP.split(line.strip())
    yield cells
    for gap in (_BEFORE_EXPRESSION, _AFTER_BRACKET_OR_NUMBER, _BEFORE_WORD):
        yield [part for cell in cells for part in gap.split(cell)]
    yield [part for cell in cells for part in _at_repeats(cell)]


def _at_repeats(cell: str) -> list[str]:
    """The headings of one quantity at several probes, which all begin with its name."""
    name = cell.partition(" (")[0][:_LONGEST]
    return re.split(f" (?={re.escape(name)} \\()", cell)

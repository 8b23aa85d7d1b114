"""The text of a COMSOL export, in the spreadsheet or the sectionwise format, as headed columns.

Both begin with lines such as "% Nodes: 20", or "% Nodes,20" in CSV. In the spreadsheet format the
last line with a % holds the headings. In the sectionwise one, such a line opens each section:
"% Coordinates", "% Elements (segments)", and a "% Data (heading)" for each column.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from cases import InputError
from cases.errors import located
from cases.model.fields import Array

from ..numbers import number_rows, number_stream
from .headings import Heading, heading_of, split_headings

_PROPERTY = re.compile(
    r"(Model|Version|Date|Table|Dimension|Nodes|Elements|Expressions|Description|Length unit)"
    r"(?::|[,;\t])(.*)"
)
_MARK = re.compile(r'\s*("?)%\s*')
_PADDING = ' \t,;"'  # that a spreadsheet leaves around a line


@dataclass(frozen=True, eq=False)
class Export:
    """`values` has a column for each heading, and a row for each of the `lines`."""

    properties: Mapping[str, str]
    headings: Sequence[Heading]
    values: Array
    lines: Array

    def count(self, key: str) -> int:
        """0 if it is not stated."""
        text = self.properties.get(key, "")
        return int(text) if re.fullmatch(r"[0-9]{1,18}", text) else 0


@dataclass
class _Section:
    title: str
    line: int
    rows: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def parse(text: str, decimal: str | None = None) -> Export:
    sections = _sections(text)
    properties = {}
    for section in sections:
        if not section.rows and (match := _PROPERTY.match(section.title.lstrip('"'))):
            properties[match[1]] = match[2].strip(_PADDING)
    titles = [section.title.strip(_PADDING) for section in sections]
    if "Grid" in titles:
        raise InputError("COMSOL's grid format cannot be read; export as a spreadsheet")
    if "Coordinates" in titles:
        export = _sectionwise(properties, sections[titles.index("Coordinates") :])
    else:
        export = _spreadsheet(properties, sections, decimal)
    if export.lines.size < export.count("Nodes"):
        raise InputError(
            f"line {export.lines[-1]}: {export.lines.size:,} rows, but '% Nodes' announces "
            f"{export.count('Nodes'):,}; the file is cut short"
        )
    return export


def _sections(text: str) -> list[_Section]:
    sections: list[_Section] = []
    for number, line in enumerate(text.split("\n"), 1):
        if "%" in line and (mark := _MARK.match(line)):
            sections.append(_Section(mark[1] + line[mark.end() :], number))
        elif line.strip(_PADDING):
            if not sections:
                raise InputError(f"line {number}: a COMSOL export begins with lines marked by %")
            sections[-1].rows.append(line)
            sections[-1].lines.append(number)
    return sections


def _delimiter(row: str) -> str | None:
    if ";" in row:
        return ";"
    return "," if "," in row and len(row.replace(", ", ",").split()) == 1 else None


def _width(row: str) -> int:
    return len(row.strip(_PADDING).split(_delimiter(row)))


def _spreadsheet(
    properties: dict[str, str], sections: list[_Section], decimal: str | None
) -> Export:
    filled = [section for section in sections if section.rows]
    if not filled:
        raise InputError("it holds no values")
    first = filled[0]
    delimiter, width = _delimiter(first.rows[0]), _width(first.rows[0])
    with located(f"line {first.line}"):
        headings = [heading_of(text) for text in split_headings(first.title, delimiter, width)]
    for section in filled[1:]:
        if section.title != first.title:
            raise InputError(f"line {section.line}: other headings; give each table its own file")
    rows = [row for section in filled for row in section.rows]
    lines = np.array([line for section in filled for line in section.lines])
    if delimiter != "," and decimal != ".":  # COMSOL groups no digits, so a comma is a decimal mark
        rows = [row.replace(",", ".") for row in rows]
    return Export(properties, headings, number_rows(rows, lines, width, delimiter), lines)


def _sectionwise(properties: dict[str, str], sections: list[_Section]) -> Export:
    nodes, *others = sections
    if not nodes.rows or (width := _width(nodes.rows[0])) > len("xyz"):
        raise InputError(f"line {nodes.line}: one to three coordinates must follow on each line")
    columns = [number_rows(nodes.rows, nodes.lines, width, _delimiter(nodes.rows[0]))]
    headings = [heading_of(axis) for axis in "xyz"[:width]]
    for section in others:
        title = section.title.strip(_PADDING)
        if title.startswith("Elements"):
            continue
        values, _ = number_stream(section.rows, section.lines)
        with located(f"line {section.line}"):
            if not title.startswith("Data"):
                raise InputError("a section must be Coordinates, Elements or Data")
            if values.size != len(nodes.rows):
                raise InputError(f"{values.size:,} values follow, for {len(nodes.rows):,} nodes")
            headings.append(heading_of(title.removeprefix("Data").strip()[1:-1] or "Data"))
        columns.append(values[:, None])
    properties = properties | {"Dimension": str(width)}
    export = Export(properties, headings, np.hstack(columns), np.array(nodes.lines))
    if len(headings) - width < export.count("Expressions"):
        raise InputError(
            f"{len(headings) - width} sections of data, but '% Expressions' announces "
            f"{export.count('Expressions'):,}; the file is cut short"
        )
    return export

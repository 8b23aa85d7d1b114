"""FEHM's node values for AVS Express: the time and the headings on one line, then a row to a node.

Colons separate the columns, of which the first is the node's number.
"""

import re
from dataclasses import replace

import numpy as np

from cases import Case, InputError
from cases.errors import shown

from ..blocks import Block, Field
from ..lines import filled_lines, first_lines, require_whole_end
from ..mapping import samples_of
from ..numbers import number_rows
from ..options import ReadOptions
from ..printing import rounding_of_text
from ..result_file import ResultFile
from ..samples import Samples
from .species import species_field

_HEADER = re.compile(r"\s*nodes at +(\S+) +days *:")
_WITH_UNIT = re.compile(r"(.*) \(([^()]*)\)")
_COORDINATE = re.compile(r"([XYZ])(?: coordinate)?", re.IGNORECASE)
_NO_CONCENTRATIONS = {"Zone", "Saturation", "Porosity"}  # the others of the kind state a unit


def recognise(file: ResultFile) -> bool:
    return any(map(_HEADER.match, first_lines(file, 1)))


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    lines, numbers = filled_lines(file)
    if not recognise(file):
        raise InputError("not a FEHM .avsx file: it does not begin with 'nodes at TIME days :'")
    starts = [index for index, line in enumerate(lines) if "nodes at" in line]
    spans = zip(starts, [*starts[1:], len(lines)], strict=True)
    blocks = [_block(lines[start:end], numbers[start:end], case, options) for start, end in spans]
    if blocks[-1].lines.size < blocks[0].lines.size:
        raise InputError(f"line {numbers[-1]}: the file is cut short; its last time lacks nodes")
    if blocks[-1].lines.size > 1:
        require_whole_end(file, lines[-2])
    return samples_of(blocks, file, case, options)


def _block(lines: list[str], numbers: list[int], case: Case, options: ReadOptions) -> Block:
    header = _HEADER.match(lines[0])
    if not header:
        raise InputError(f"line {numbers[0]}: no time in the header {shown(lines[0])}")
    t = number_rows([header[1]], numbers[:1], 1).item()
    time = Field("time", t, "days", rounding=rounding_of_text([header[1]], t), source="the header")
    headings = [heading.strip() for heading in lines[0].split(":")[1:]]
    values = number_rows(lines[1:], numbers[1:], len(headings) + 1, ":")

    coordinates, variables = [], []
    for heading, column in zip(headings, values[:, 1:].T, strict=True):
        with_unit = _WITH_UNIT.fullmatch(heading)
        name, unit = with_unit.groups() if with_unit else (heading, "")
        if axis := _COORDINATE.fullmatch(name):
            coordinates.append(Field(heading, column, unit, [axis[1]]))
        elif name in _NO_CONCENTRATIONS:
            variables.append(Field(name, column, auxiliary=True))
        else:
            variable = species_field([name], unit, column, case, options)
            variables.append(replace(variable, name=heading, aliases=[name, *variable.aliases]))
    nodes = np.array([line.partition(":")[0].strip().lstrip("0") for line in lines[1:]])
    return Block(variables, np.array(numbers[1:], dtype=int), time, coordinates, nodes)

"""FEHM's history of one species, with a column for each node.

The `hist` macro writes it as text (.trc), for Tecplot (.dat) or for Surfer (.csv). The last has no
title, so only the file's name gives its species.
"""

import re
from dataclasses import replace

import numpy as np

from cases import Case, InputError

from .. import table
from ..blocks import Block, Field
from ..lines import filled_lines, first_lines, require_whole_end
from ..mapping import samples_of
from ..numbers import number_rows
from ..options import ReadOptions
from ..printing import rounding_of_text
from ..result_file import ResultFile
from ..samples import Samples
from .species import species_field

_HEADER_LINES = 4  # at most: version, title, species and headings, in the order of the variant
_HEADINGS = re.compile(r'(?:variables *= *")?(Time \((years|days|hours|seconds)\))[", \t]+Node +\d')
_SURFER_HEADINGS = re.compile(r"Time \(\w+\), Node[ \d]{9}(?:,|\s*$)")
_NODE = re.compile(r"Node +(\d+)")
_TITLE = re.compile(r" Concentration \((Moles/kg \w+)")


def recognise(file: ResultFile) -> bool:
    header = [line.strip() for line in first_lines(file, _HEADER_LINES)]
    if header and _SURFER_HEADINGS.match(header[0]):
        return True
    return any(map(_HEADINGS.match, header)) and any(map(_TITLE.search, header))


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    lines, numbers = filled_lines(file)
    header = [line.strip() for line in lines[:_HEADER_LINES]]
    headings = {i: match for i, line in enumerate(header) if (match := _HEADINGS.match(line))}
    titles = {i: match for i, line in enumerate(header) if (match := _TITLE.search(line))}
    if not headings:
        raise InputError("not a FEHM history: no line of headings, as 'Time (days) Node 1'")
    heading = headings[max(headings)]
    nodes = _NODE.findall(heading.string)
    delimiter = "," if "," in heading.string else None
    variable = _variable(file, titles[max(titles)] if titles else None, case, options)
    if variable.auxiliary and not options.columns:
        raise InputError(
            f"it holds {variable.name!r}, which is not the total of a species of the case "
            f"({', '.join(case.species)}). To grade it as one, give "
            f"--column '{variable.name}={options.species or case.species[0]}'"
        )
    if delimiter and _names_columns(options, variable.name, nodes):
        return table.read(file, case, options)

    start = max(*headings, *titles, 0) + 1
    rows, row_lines = lines[start:], np.array(numbers[start:], dtype=int)
    values = number_rows(rows, row_lines, len(nodes) + 1, delimiter)
    if len(rows) > 1:
        require_whole_end(file, rows[-2])
    printed = [row.replace(",", " ").split(None, 1)[0] for row in rows]
    t = values[:, 0]
    time = Field(heading[1], t, heading[2], ["time"], rounding_of_text(printed, t))
    blocks = [
        Block([replace(variable, values=column)], row_lines, time, places=node)
        for node, column in zip(nodes, values[:, 1:].T, strict=True)
    ]
    return samples_of(blocks, file, case, options)


def _names_columns(options: ReadOptions, variable: str, nodes: list[str]) -> bool:
    """The Surfer variant is a table too, whose columns may be given by heading or by number."""
    by_node = {*options.positions, *options.ignore} <= set(nodes)
    by_column = options.columns.keys() - {variable}
    return bool(by_column or options.t_column or options.x_column or not by_node)


def _variable(
    file: ResultFile, title: re.Match[str] | None, case: Case, options: ReadOptions
) -> Field:
    """That of every node, as yet without values."""
    if title:
        name = title.string[: title.start()].removeprefix('ZONE T = "').strip()
        names, unit, source = [name], title[1], f"the nodes of {name}"
    else:
        words = file.path.stem.split("_")  # the run's name, and then the species'
        names = ["_".join(words[start:]) for start in range(len(words))]
        unit, source = "", "the nodes' columns"
    return replace(species_field(names, unit, np.empty(0), case, options), source=source)

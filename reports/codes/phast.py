"""PHAST's .chem.xyz.tsv: x, y, z, time and `in`, then PHREEQC's selected output.

The row of a dry or inactive cell ends at in = 0. The file does not state the units of length and
time, which are those of the run's input.
"""

import numpy as np

from cases import Case, InputError

from .blocks import Block, Field, samples_of
from .numbers import rounding_of_text
from .options import ReadOptions
from .phreeqc.sections import Section, headings_of, read_sections, variables_of
from .result_file import ResultFile, first_lines
from .samples import Samples

_HEADINGS = ["x", "y", "z", "time", "in"]
_NODES_ACROSS = 2  # PHAST's grid has at least so many along each axis


def recognise(file: ResultFile) -> bool:
    return headings_of("".join(first_lines(file, 1)))[: len(_HEADINGS)] == _HEADINGS


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    sections = read_sections(file)
    if any(section.headings[: len(_HEADINGS)] != _HEADINGS for section in sections):
        raise InputError(f"not PHAST's output: its headings must begin {', '.join(_HEADINGS)}")
    options = options.by_name(sections[0].headings)
    active = [section[section.marked_numbers("in") != 0] for section in sections]
    active_rows = sum(len(section.rows) for section in active)
    if inactive := sum(len(section.rows) for section in sections) - active_rows:
        file.warn(f"{inactive:,} rows of dry or inactive cells (in = 0) are not graded")
    blocks = [_block(section, file, case, options) for section in active if section.rows]
    return samples_of(blocks, file, case, options)


def _block(section: Section, file: ResultFile, case: Case, options: ReadOptions) -> Block:
    *coordinates, time = (_axis(section, index) for index in range(_HEADINGS.index("in")))
    variables = [Field("in", 1.0, auxiliary=True)]
    variables += variables_of(section, range(len(_HEADINGS)), case)
    counts = {axis.name: np.unique(axis.values).size for axis in coordinates}
    along = [axis for axis in coordinates if counts[axis.name] > _NODES_ACROSS]
    across = [name for name, count in counts.items() if count == _NODES_ACROSS]
    if len(along) == 1 and across and not options.x_column:
        file.warn(f"both nodes across {' and '.join(across)} are graded at each {along[0].name}")
        others = [axis for axis in coordinates if axis is not along[0]]
        variables += [Field(axis.name, axis.values, auxiliary=True) for axis in others]
        coordinates = along
    return Block(variables, section.lines, time, coordinates)


def _axis(section: Section, index: int) -> Field:
    """A coordinate or the time. PHAST's %g drops zeros at the end, so short numbers are exact."""
    values = section.numbers(index)
    printed = [f"{value:.15g}" for value in np.unique(values).tolist()]
    rounding = rounding_of_text([*printed, "0"], values)
    return Field(section.headings[index], values, rounding=rounding)

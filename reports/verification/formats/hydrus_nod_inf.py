"""HYDRUS-1D's NOD_INF.OUT: a profile for each time printed, with a row for each node."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cases import Case, InputError
from cases.errors import located
from cases.files import numerals
from cases.files.sheets import Row, Sheet
from cases.model.fields import Array

from . import hydrus
from .options import ReadOptions
from .result_file import ResultFile
from .samples import Samples

_TIME = re.compile(r"\s*time:\s*(\S+)\s*", re.I)
_HEADER = re.compile(r"^[ \t]*node[ \t]+depth[ \t]+head\b", re.I | re.M)
_NODE_COLUMN, _DEPTH_COLUMN = 0, 1


class _Block(NamedTuple):
    """What stands between one "Time:" line and the next."""

    time: float
    header: list[str]
    rows: list[Row]


def recognise(file: ResultFile) -> bool:
    return bool(_HEADER.search(file.text))


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    hydrus.refuse_options(options, "t", "t_column", "x_column", "x")
    found = []
    for time, sheet in _profiles(file.text):
        x = _depths(sheet)
        if (options.x_scale or 1) < 0 and not options.x_offset:
            x = -x  # that scale asks for depths the right way up, which these already are
        t = np.full(x.size, time)
        columns = [index for index, name in enumerate(sheet.names) if name.startswith("Conc")]
        for solute, species in hydrus.species_of_solutes(len(columns), case, options).items():
            values = sheet.numbers(columns[solute], finite=False)
            found.append(Samples(species, t, x, values, sheet.lines))
    return found


def node_depths(file: ResultFile) -> dict[str, float]:
    """The depth of each node, by its number, in the first profile."""
    for _, sheet in _profiles(file.text):
        nodes = [f"{number:.0f}" for number in sheet.numbers(_NODE_COLUMN)]
        return dict(zip(nodes, _depths(sheet), strict=True))
    return {}


def _profiles(text: str) -> Iterator[tuple[float, Sheet]]:
    for block in _blocks(text):
        with located(f"the profile at time {block.time:g}"):
            sheet = hydrus.sheet_of(_column_names(block), block.rows)
        yield block.time, sheet


def _blocks(text: str) -> list[_Block]:
    blocks: list[_Block] = []
    for number, line in hydrus.content_lines(text):
        holds_units = line.lstrip().startswith("[")
        if match := _TIME.fullmatch(line):
            time = numerals.parse(match[1])
            if time is None:
                raise InputError(f"line {number}: the time {match[1]!r} is not a number")
            blocks.append(_Block(time, [], []))
        elif _HEADER.match(line):
            if not blocks or blocks[-1].header:
                raise InputError(f"line {number}: a profile with no 'Time:' line above it")
            blocks[-1].header.extend(line.split())
        elif blocks and not holds_units:
            blocks[-1].rows.append(hydrus.row_of(number, line))
    return blocks


def _column_names(block: _Block) -> list[str]:
    """The header says "Conc(1..NS) Sorb(1...NS)" for any NS, so a row's length has to give NS."""
    folded = [name.lower() for name in block.header]
    concentrations = (index for index, name in enumerate(folded) if name.startswith("conc"))
    first = next(concentrations, len(folded))
    leading = block.header[:first]
    width = len(block.rows[0].cells) - first if block.rows else 0
    if not any(name.startswith("sorb") for name in folded):
        return leading + hydrus.solute_names(width)
    solutes = width // 2
    sorbed = [f"Sorb{number}" for number in range(1, solutes + 1)]
    return leading + hydrus.solute_names(solutes) + sorbed


def _depths(sheet: Sheet) -> Array:
    """Distances below the surface, which is node 1. HYDRUS counts upwards."""
    heights = sheet.numbers(_DEPTH_COLUMN)
    at_node_one = heights[sheet.numbers(_NODE_COLUMN) == 1]
    surface = at_node_one[0] if at_node_one.size else 0.0
    return surface - heights

"""FEHM's .trc with every species in one file, as it is written without the `hist` macro.

After the version and a title come the number of nodes, a line with each node's coordinates, and
the numbers of species. Each record then has a line with the time in days and the species' number
and name, and a value for each node on as many lines as the compiler chose.
"""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from cases import Case, InputError
from cases.errors import shown
from cases.model.fields import Array

from ..blocks import Block, Field
from ..lines import filled_lines, first_lines, require_whole_end
from ..mapping import samples_of
from ..numbers import number_rows, number_stream
from ..options import ReadOptions
from ..printing import rounding_of_text
from ..result_file import ResultFile
from ..samples import Samples
from .species import species_field

_COUNT = re.compile(r"\s*([1-9]\d{0,8})\s*")
_NODE_LINE = re.compile(r"\s*\d+[ -]+0?\.\d+E[+-]\d")
_SPECIES_COUNTS = re.compile(r"\s*\d+(?:\s+\d+){0,4}\s*")
_RECORD = re.compile(r"\s*(\S+)\s+(\d{1,4})(\s.*|)")


@dataclass
class _History:
    """One species' records, as text."""

    times: list[str] = field(default_factory=list)
    time_lines: list[int] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)
    row_lines: list[int] = field(default_factory=list)


def recognise(file: ResultFile) -> bool:
    lines = first_lines(file, 4)
    return _count_index(lines) is not None and lines[0].lstrip().startswith("FEHM")


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    lines, numbers = filled_lines(file)
    index = _count_index(lines)
    if index is None:
        raise InputError("not a FEHM tracer file: no count of nodes with their coordinates below")
    count = int(lines[index])
    end = index + 1 + count
    if end >= len(lines) or not _SPECIES_COUNTS.fullmatch(lines[end]):
        raise InputError(
            f"line {numbers[index]}: these {count:,} nodes are not followed by the number of "
            "species; the file is cut short, or holds no concentrations"
        )
    nodes = number_rows(lines[index + 1 : end], numbers[index + 1 : end], 4)
    names = np.array([f"{node:.0f}" for node in nodes[:, 0]])
    histories = _histories(file, lines[end + 1 :], numbers[end + 1 :], count)

    blocks = []
    for name, history in histories.items():
        values, value_lines = number_stream(history.rows, history.row_lines)
        records = len(history.times)
        if values.size != records * count:
            raise InputError(f"line {history.row_lines[0]} on: {name} has too many values")
        variable = species_field([name], "", values, case, options)
        variable = replace(variable, source=f"the records of {name}")
        coordinates = _coordinates(nodes[:, 1:], records)
        if np.unique(nodes[:, 1:]).size == 1 and not options.x_column:  # any axis gives the same
            coordinates = coordinates[:1]
        time = _time(history, count)
        blocks.append(Block([variable], value_lines, time, coordinates, np.tile(names, records)))
    return samples_of(blocks, file, case, options)


def _count_index(lines: list[str]) -> int | None:
    """Where the number of nodes stands. The title above it may be blank."""
    for index in (1, 2):
        below = lines[index : index + 2]
        if len(below) == 2 and _COUNT.fullmatch(below[0]) and _NODE_LINE.match(below[1]):
            return index
    return None


def _histories(
    file: ResultFile, lines: list[str], numbers: list[int], count: int
) -> dict[str, _History]:
    if not lines:
        raise InputError("it has no records; with the hist macro, each species has its own file")
    histories: dict[str, _History] = {}
    start = 0
    while start < len(lines):
        record = _RECORD.fullmatch(lines[start])
        if not record:
            raise InputError(
                f"line {numbers[start]}: expected a time and a species' number, "
                f"got {shown(lines[start].strip())}"
            )
        end, found = start + 1, 0
        while found < count and end < len(lines):
            found += len(lines[end].split())
            end += 1
        if found != count:
            raise InputError(
                f"line {numbers[start]}: this record needs a value for each of {count:,} nodes; "
                "the file is cut short or damaged"
            )
        name = " ".join(record[3].split()) or f"species {int(record[2])}"
        if name not in histories:
            histories[name] = _History()
        history = histories[name]
        history.times.append(record[1])
        history.time_lines.append(numbers[start])
        history.rows += lines[start + 1 : end]
        history.row_lines += numbers[start + 1 : end]
        previous_end, start = start, end
    if previous_end:
        require_whole_end(file, lines[previous_end - 1])
    last_time = history.times[-1]
    if absent := [name for name, other in histories.items() if other.times[-1] != last_time]:
        raise InputError(
            f"line {numbers[-1]}: the file is cut short; its last time lacks {absent[0]}"
        )
    return histories


def _time(history: _History, count: int) -> Field:
    t = np.repeat(number_rows(history.times, history.time_lines, 1), count)
    rounding = rounding_of_text(history.times, t)
    return Field("time", t, "days", rounding=rounding, source="each record's time")


def _coordinates(points: Array, records: int) -> list[Field]:
    return [
        Field(axis, np.tile(values, records), "m", source=f"the nodes' {axis}")
        for axis, values in zip("xyz", points.T, strict=True)
    ]

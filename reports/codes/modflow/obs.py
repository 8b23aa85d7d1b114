"""MT3D's observation file: the layer, row and column of each point, then a record for each step.

A record has the step's number, which restarts with each flow step, the elapsed time, and a value
for each point. Lines wrap after 16 points. A point is named "1,1,41", or by its index along the
column alone.
"""

import re
from dataclasses import replace

import numpy as np

from cases import Case, InputError
from cases.model.fields import Array

from ..blocks import Field
from ..numbers import number_stream
from ..options import ReadOptions
from ..printing import rounding_of_each
from ..result_file import ResultFile
from ..samples import Samples
from .cells import DISSOLVED, Histories, Placement, samples_of_cells
from .companions import grid_beside

_TITLE = re.compile(r"^[ \t]*STEP\s+TOTAL\s+TIME\s+LOCATION\s+OF\s+OBSERVATION\b.*", re.I | re.M)
_HEAD_LETTERS = 4096
_INDICES = re.compile(r"[0-9\s]+")
_INDEX = re.compile(r"[0-9]{1,4}?(?=(?:[0-9]{4}){0,2}(?![0-9]))")  # fields of four, which may touch
_OVERFLOWED_STEP = re.compile(r"^[ \t]*\*{5}(?= )", re.M)  # from step 100,000 on
# Five digits, or else a whole exponent.
_WHOLE_NUMBER = re.compile(r"-?(?:0\.\d{5}|(?=[\d.]{6}$)\d+\.\d*|[\d.]+(?:[ED][+-]\d\d|[+-]\d{3}))")
_BEFORE_VALUES = 2  # the step and the time


def recognise(file: ResultFile) -> bool:
    return bool(_TITLE.search(file.text[:_HEAD_LETTERS]))


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    points, histories = parse(file.text)
    beside = grid_beside(file, ".cnf", lambda grid: bool((points <= grid.shape).all()), options)
    placement = None
    if beside:
        indices = np.ravel_multi_index(tuple(points.T - 1), beside[0].shape)
        placement = Placement(*beside, np.asarray(indices))
    full = _full_names(points, histories.names)
    options = replace(
        options,
        positions={full.get(name, name): x for name, x in options.positions.items()},
        ignore=[full.get(name, name) for name in options.ignore],
    )
    return samples_of_cells(histories, placement, file, case, options)


def parse(text: str) -> tuple[Array, Histories]:
    """The layer, row and column of each point, and the histories."""
    title = _TITLE.search(text[:_HEAD_LETTERS])
    if not title:
        raise InputError("there is no line 'STEP TOTAL TIME LOCATION OF OBSERVATION POINTS'")
    title_line = text.count("\n", 0, title.end()) + 1
    below = _OVERFLOWED_STEP.sub("0", text[title.end() :]).split("\n")
    content = {number: line for number, line in enumerate(below, title_line) if line.strip()}
    points = _take_points(content, title_line)
    if not content:
        raise InputError("there are no records below the header")
    last = text.rsplit(maxsplit=1)[-1]
    if not text[-1].isspace() and not _WHOLE_NUMBER.fullmatch(last):
        raise InputError(f"line {max(content)}: the file is cut short, inside its last number")

    records, lines = _records(content, _BEFORE_VALUES + len(points))
    times = records[:, 1]
    cells = [content[line].split(maxsplit=2)[1] for line in lines[:, 0].tolist()]
    rounding = np.where(times == 0, 0.0, rounding_of_each(cells))  # this format keeps a tiny time
    time = Field("TOTAL TIME", times, aliases=("time",), rounding=rounding)
    names = np.array([",".join(map(str, point)) for point in points.tolist()])
    values, value_lines = records[:, _BEFORE_VALUES:].T, lines[:, _BEFORE_VALUES:].T
    return points, Histories(DISSOLVED, time, names, values, value_lines)


def _take_points(content: dict[int, str], title_line: int) -> Array:
    """Removes the lines that list the points."""
    indices = []
    for number, line in list(content.items()):
        if not _INDICES.fullmatch(line):
            break
        indices += [int(index) for index in _INDEX.findall(content.pop(number))]
    if not indices or len(indices) % 3 or min(indices) < 1:
        raise InputError(f"line {title_line + 1}: each point needs a layer, a row and a column")
    return np.array(indices).reshape(-1, 3)


def _records(content: dict[int, str], width: int) -> tuple[Array, Array]:
    """The numbers by record, and the line of each. A record starts a line, with a whole number."""
    numbers, lines = number_stream(list(content.values()), list(content))
    starts = np.arange(0, numbers.size, width)
    follows_a_line = np.diff(lines, prepend=0)[starts] > 0
    has_time = lines[np.minimum(starts + 1, lines.size - 1)] == lines[starts]
    is_step = numbers[starts] == np.round(numbers[starts])
    needs = f"a step, a time and {width - _BEFORE_VALUES:,} values"
    if not (sound := follows_a_line & has_time & is_step).all():
        start = starts[max(int(sound.argmin()) - 1, 0)]
        raise InputError(f"line {lines[start]}: this record or the next is not {needs}")
    if numbers.size % width:
        raise InputError(f"line {lines[starts[-1]]}: the last record is cut short of {needs}")
    return numbers.reshape(-1, width), lines.reshape(-1, width)


def _full_names(points: Array, names: Array) -> dict[str, str]:
    """By the one index in which the points differ, or by the largest of a lone point."""
    varying = np.flatnonzero(np.ptp(points, axis=0))
    if varying.size > 1:
        return {}
    axis = varying[0] if varying.size else points[0].argmax()
    return dict(zip(points[:, axis].astype(str).tolist(), names.tolist(), strict=True))

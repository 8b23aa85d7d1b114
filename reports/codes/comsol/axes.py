"""Which columns of a COMSOL export hold the time and the coordinates, and which rows a curve."""

import re
from typing import NamedTuple

import numpy as np

from cases import InputError
from cases.files import sheets
from cases.files.sheets import plain
from cases.model.fields import Array

from .export import Export

# The heading follows the language of COMSOL's desktop.
TIME_NAMES = (
    *sheets.TIME_NAMES,
    "zeit",
    "temps",
    "tiempo",
    "tempo",
    "时间",
    "時間",
    "時刻",
    "시간",
)
COORDINATE = re.compile(
    r"[xyzr](?:-coordinate)?|arc length|depth|distance|position|c(?:ln|pt)\d+[xyz]"
)


class Axes(NamedTuple):
    """Columns by their index. A graph has its curves one below another, and labels none."""

    time: int | None
    coordinates: list[int]
    is_graph: bool = False


def axes_of(export: Export, t_column: int | None, x_column: int | None) -> Axes:
    """`t_column` and `x_column` are the user's."""
    names = [plain(heading.name) for heading in export.headings]
    description = plain(export.properties.get("Description", ""))
    is_history = description.startswith(("point graph", "global", "probe"))
    is_graph = is_history or "graph" in description or "height" in names
    time = next((index for index, name in enumerate(names) if name in TIME_NAMES), None)
    if t_column is not None:
        time = t_column
    if time is None and is_history and x_column != 0:
        time = 0  # whatever its heading, which may be X
    is_unclear = is_graph and not description.startswith("line graph") and names[0] == "x"
    if is_unclear and time is None and x_column is None:
        raise InputError(
            "a graph's first column may hold times or positions; give --t-column 1 or --x-column 1"
        )

    if x_column is not None:
        return Axes(time, [x_column], is_graph)
    if dimension := export.count("Dimension"):
        coordinates = list(range(min(dimension, len(names) - 1)))
    else:
        coordinates = [index for index, name in enumerate(names) if COORDINATE.fullmatch(name)]
    plain_ones = [index for index in coordinates if not export.headings[index].parameters]
    return Axes(time, [index for index in plain_ones if index != time], is_graph)


def curves(export: Export, axes: Axes) -> list[Array]:
    """The rows of each curve. A new one starts where the first column returns to its start."""
    rows = np.arange(export.lines.size)
    if axes.time is not None and axes.coordinates:
        return [rows]
    if axes.is_graph:
        at_start = export.values[:, 0] == export.values[0, 0]
        return np.split(rows, 1 + np.flatnonzero(at_start[1:] & ~at_start[:-1]))
    if axes.time and (restarts := np.flatnonzero(np.diff(export.values[:, axes.time]) < 0)).size:
        raise InputError(
            f"line {export.lines[restarts[0] + 1]}: the times start again, as in a sweep of "
            f"{export.headings[0].name!r}; export the solution for one of its values"
        )
    return [rows]

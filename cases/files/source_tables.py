"""A boundary's table of times and values, from the file that a case file names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, located
from ..model import fields
from ..model.fields import Array
from ..model.signals import Table
from .keys import require_keys
from .sheets import TIME_NAMES, Sheet, read_sheet
from .text import read_text

_KEYS = ("file", "column", "time_column", "interpolation", "encoding", "decimal")


def source_path(folder: Path, name: str) -> Path:
    """A case file that was written on Windows may part its folders with backslashes."""
    return folder / name.replace("\\", "/")


def read_source_table(entry: Mapping[str, Any], folder: Path) -> Table:
    """The table that an entry such as { file = "well.csv", column = "TCE" } stands for."""
    require_keys(entry, _KEYS, required=["file"])
    options = {key: fields.text(key, value) for key, value in entry.items()}
    path = source_path(folder, options["file"])
    with located(str(path)):
        text = read_text(path, options.get("encoding"))
        named = [options[key] for key in ("column", "time_column") if key in options]
        sheet = read_sheet(text, named, options.get("decimal"))
        time_column, value_column = _columns(sheet, options)
        times, values = sheet.numbers(time_column), sheet.numbers(value_column)
        times, values = _in_order(times, values, sheet.lines)
        return Table(times.tolist(), values.tolist(), options.get("interpolation", "linear"))


def _columns(sheet: Sheet, options: Mapping[str, str]) -> tuple[int, int]:
    """Those of the times and of the values."""
    values = sheet.column(options["column"]) if "column" in options else None
    if "time_column" in options:
        times = sheet.column(options["time_column"])
    else:
        times = sheet.find(*TIME_NAMES, skip=[values]) or 0
    if values is None:
        if len(sheet.names) != 2:
            raise InputError(f"column is missing; name one of {', '.join(sheet.names)}")
        values = 1 - times  # the other of the two
    if values == times:
        raise InputError(
            f"column {sheet.names[times]!r} cannot hold both times and values; give time_column"
        )
    return times, values


def _in_order(times: Array, values: Array, lines: Array) -> tuple[Array, Array]:
    """Sorted by time. A row that is given twice counts once."""
    order = np.argsort(times, kind="stable")
    times, values, lines = times[order], values[order], lines[order]
    if times[0] < 0:
        raise InputError(f"line {lines[0]}: a time must not be negative, got {times[0]:g}")
    repeated = np.diff(times) == 0
    clashes = np.flatnonzero(repeated & (np.diff(values) != 0))
    if clashes.size:
        row = clashes[0]
        raise InputError(
            f"line {lines[row + 1]}: time {times[row]:g} has another value on line {lines[row]}"
        )
    keep = np.concatenate([[True], ~repeated])
    return times[keep], values[keep]

"""A boundary's table of times and values, from the file that a case file names."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, InputWarning, located
from ..model import fields
from ..model.fields import Array
from ..model.parts import Output, Range, Units
from ..model.signals import Table
from .keys import require_keys
from .sheets import read_sheet
from .source_columns import columns, converted, looks_like_dates
from .workbooks import table_text

_KEYS = ("file", "column", "time_column", "sheet", "interpolation", "encoding", "decimal")


@dataclass(frozen=True)
class Setting:
    """What a source table needs of the case file that names it."""

    folder: Path
    units: Units
    output: Output


def source_path(folder: Path, name: str) -> Path:
    """A case file that was written on Windows may part its folders with backslashes."""
    return folder / name.replace("\\", "/")


def read_source_table(entry: Mapping[str, Any], setting: Setting) -> Table:
    """The table that an entry such as { file = "well.csv", column = "TCE" } stands for."""
    require_keys(entry, _KEYS, required=["file"])
    options = {key: fields.text(key, value) for key, value in entry.items()}
    path = source_path(setting.folder, options["file"])

    def warn(message: str) -> None:
        warnings.warn(f"{path}: {message}", InputWarning, stacklevel=2)

    with located(str(path)):
        decimal = options.get("decimal")
        text = table_text(path, options.get("sheet"), options.get("encoding"), decimal)
        named = [options[key] for key in ("column", "time_column") if key in options]
        sheet = read_sheet(text, named, decimal)
        time_column, value_column = columns(sheet, options, warn)
        times, values = sheet.numbers(time_column), sheet.numbers(value_column)
        times, values = _in_order(times, values, sheet.lines)

        is_dated = looks_like_dates(sheet, time_column, times)
        if is_dated:
            warn(
                f"the times start at {times[0]:g}, which looks like a spreadsheet's number for a "
                "date; the source is 0 until then. Give the time since the start of the case"
            )
        units = setting.units
        times = converted(sheet, time_column, times, "time", units.time, warn)
        values = converted(sheet, value_column, values, "concentration", units.concentration, warn)
        if not is_dated and times[0] > (last := _last_time(setting.output)):
            warn(f"the table starts at t = {times[0]:g}, after the last output at t = {last:g}")
        return Table(times.tolist(), values.tolist(), options.get("interpolation", "linear"))


def _last_time(output: Output) -> float:
    if isinstance(output.t, Range):
        return max(output.t.start, output.t.stop)
    return max(output.t or [np.inf])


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

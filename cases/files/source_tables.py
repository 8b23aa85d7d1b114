"""A boundary's table of times and values, from the file that a case file names."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, InputWarning, located
from ..model import fields
from ..model.fields import Array
from ..model.parts import Output, Range, Units
from ..model.signals import Table
from ..units import is_placeholder, require_one_unit
from .dates import kind_of_date
from .keys import require_keys
from .sheets import read_sheet
from .source_columns import columns, converted
from .workbooks import table_text

_KEYS = ("file", "column", "time_column", "sheet", "interpolation", "encoding", "decimal")
_UNIT_KEYS = {"time": "time_unit", "concentration": "unit"}


@dataclass(frozen=True)
class Setting:
    """What a source table needs of the case file that names it.

    `seen` gathers the tables' units of each kind for which the case has none.
    """

    folder: Path
    units: Units
    output: Output
    seen: dict[str, str] = field(default_factory=dict)


def source_path(folder: Path, name: str) -> Path:
    """A case file that was written on Windows may part its folders with backslashes."""
    return folder / name.replace("\\", "/")


def read_source_table(entry: Mapping[str, Any], setting: Setting) -> Table:
    """The table that an entry such as { file = "well.csv", column = "TCE" } stands for."""
    require_keys(entry, [*_KEYS, *_UNIT_KEYS.values(), "time_origin"], required=["file"])
    options = {key: fields.text(key, entry[key]) for key in entry if key != "time_origin"}
    origin = fields.finite("time_origin", entry["time_origin"]) if "time_origin" in entry else None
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
        times, values = _in_order(times - (origin or 0), values, sheet.lines)

        def in_case_units(numbers: Array, column: int, kind: str) -> Array:
            key, to, name = _UNIT_KEYS[kind], getattr(setting.units, kind), sheet.names[column]
            unit = options.get(key) or sheet.unit(column, kind)
            try:
                if is_placeholder(to):
                    require_one_unit(unit, setting.seen, kind)
                return converted(numbers, unit, to, kind, lambda text: warn(f"{name!r} {text}"))
            except InputError as error:
                raise InputError(
                    f"column {name!r}: {error}; give its unit beside file, as in "
                    f'{key} = "{to or setting.seen[kind]}", or change [units]'
                ) from None

        elapsed = in_case_units(times, time_column, "time")
        values = in_case_units(values, value_column, "concentration")
        if origin is None:
            unit = options.get("time_unit") or sheet.unit(time_column, "time")
            if date := kind_of_date(times, sheet.names[time_column], unit, setting.units.time):
                raise _needs_origin(times[times > 0][0], date, unit)
        if elapsed[0] > (last := _last_time(setting.output)):
            warn(f"it starts at t = {elapsed[0]:g}, after the last output at t = {last:g}")
        return Table(elapsed.tolist(), values.tolist(), options.get("interpolation", "linear"))


def _needs_origin(first: float, date: str, unit: str) -> InputError:
    return InputError(
        f"the times start at {first:.10g}, which looks like {date}, and the source would be 0 "
        "until then. Beside file, give the table's time at which the case starts, as in "
        f"time_origin = {first:.10g}, or time_origin = 0 for elapsed times"
        + ("" if unit else ". time_unit gives their unit")
    )


def _last_time(output: Output) -> float:
    if isinstance(output.t, Range):
        return max(output.t.start, output.t.stop)
    return max(output.t or [np.inf])


def _in_order(times: Array, values: Array, lines: Array) -> tuple[Array, Array]:
    """Sorted by time. A row that is given twice counts once."""
    order = np.argsort(times, kind="stable")
    times, values, lines = times[order], values[order], lines[order]
    if times[0] < 0:
        raise InputError(
            f"line {lines[0]}: a time must not be negative, got {times[0]:g} from the case's start"
        )
    repeated = np.diff(times) == 0
    clashes = np.flatnonzero(repeated & (np.diff(values) != 0))
    if clashes.size:
        row = clashes[0]
        raise InputError(
            f"line {lines[row + 1]}: time {times[row]:g} has another value on line {lines[row]}"
        )
    keep = np.concatenate([[True], ~repeated])
    return times[keep], values[keep]

"""Which columns of a table hold its times and positions, and which only name or count its rows."""

import re
from collections.abc import Sequence

import numpy as np

from cases import Case, InputError
from cases.files.rows import count_numbers
from cases.files.sheets import TIME_NAMES, Sheet, stems
from cases.files.unit_names import is_unit
from cases.model.fields import Array

from ..result_file import ResultFile

X_NAMES = ("x", "depth", "distance", "position", "pos", "z", "y")

_COUNTER = re.compile(
    r"(?:^|[ _])(?:steps?|index|idx|no\.?|nr\.?|num|number|id|#|count|level|stamp|date|of year)$"
)
_DATE_OR_CLOCK = re.compile(r"\d[:/]\d|\d[-.]\w+[-.]\d|\d [A-Za-z]{3}|[A-Za-z]{3} \d")
_DAY_NUMBERS = (32874, 55153)  # a spreadsheet's, for the years 1990 to 2050
_LONGEST_RECORD = 3653  # days; a simulation that is printed for longer starts nearer to 0
_COMPACT_DATE = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])")
_DAYS = ("d", "day", "days")


def time_column(sheet: Sheet, skip: Sequence[int]) -> int | None:
    """The elapsed time, rather than a count of steps, a date, a clock or a temperature."""
    named = [
        index
        for index, name in enumerate(sheet.names)
        if index not in skip and not set(stems(name)).isdisjoint(TIME_NAMES)
        if not _is_counter(name)
    ]
    first_row = sheet.rows[0]
    elapsed = [index for index in named if not _is_date_or_clock(first_row.cells[index])]
    if named and not elapsed:
        raise InputError(
            f"line {first_row.line}, column {sheet.names[named[0]]!r}: "
            f"{first_row.cells[named[0]]!r} is a date or a time of day; name a column of elapsed "
            "times with --t-column, or --ignore this one and give --t"
        )
    elapsed = [index for index in elapsed if not _may_be_temperature(sheet, index)] or elapsed
    return sheet.find(*TIME_NAMES, skip=list(set(range(len(sheet.names))) - set(elapsed)))


def position_columns(sheet: Sheet, skip: Sequence[int]) -> list[int]:
    """Best first. Of the x, y and z of a three-dimensional code, only those that vary."""
    counters = [index for index, name in enumerate(sheet.names) if _is_counter(name)]
    matches = [sheet.find(name, skip=[*skip, *counters]) for name in X_NAMES]
    found = [index for index in matches if index is not None]
    if len(found) <= 1:
        return found
    return [index for index in found if len(set(sheet.cells(index))) > 1] or found[:1]


def describes_rows(sheet: Sheet, column: int) -> bool:
    """Whether it holds names, dates, notes or the numbers of samples."""
    name = sheet.names[column]
    if _is_counter(name) or stems(name)[1] == "sample":
        return True
    return not any(count_numbers([cell]) for cell in set(sheet.cells(column)))


def refuse_dates(sheet: Sheet, column: int, times: Array, case: Case, file: ResultFile) -> None:
    """Dates that are written as numbers, unless the case itself runs to such times."""
    first, last = times.min(), times.max()
    if not _DAY_NUMBERS[0] <= first < last < np.inf:
        return
    if case.output.t is not None and first <= np.max(case.times()) < np.inf:
        return
    where = f"line {sheet.lines[0]}, column {sheet.names[column]!r}: {times[0]:.10g}"
    advice = "--t-offset moves the start to 0, and --t-column confirms that these are elapsed times"
    if all(_COMPACT_DATE.fullmatch(cell) for cell in sheet.cells(column)):
        raise InputError(f"{where} looks like a date; name the elapsed times with --t-column")
    if last <= _DAY_NUMBERS[1] and last - first <= _LONGEST_RECORD:
        message = f"{where} looks like a spreadsheet's number for a date; {advice}"
        unit = sheet.unit(column, "time") or case.units.time
        if unit.lower() in _DAYS:
            raise InputError(message)
        if unit in ("", "T"):
            file.warn(message)


def _is_date_or_clock(cell: str) -> bool:
    return not count_numbers([cell]) and bool(_DATE_OR_CLOCK.search(cell))


def _is_counter(name: str) -> bool:
    _, without_unit, _ = stems(name)
    return bool(_COUNTER.search(without_unit))


def _may_be_temperature(sheet: Sheet, column: int) -> bool:
    name = sheet.names[column]
    unit = sheet.unit(column, "time")
    return name.startswith("T") and stems(name)[2] == "t" and not is_unit(unit, "time")

"""Which columns of a table hold its times and positions, and which only name or count its rows."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from cases import Case, InputError
from cases.files.dates import LONGEST_RECORD, kind_of_date
from cases.files.rows import count_numbers
from cases.files.sheets import TIME_NAMES, Sheet, stems
from cases.files.unit_names import is_unit
from cases.model.fields import Array
from cases.units import are_one_unit, conversion

X_NAMES = ("x", "depth", "distance", "position", "pos", "z", "y")

_COUNTER = re.compile(
    r"(?:^|[ _])(?:steps?|index|idx|no\.?|nr\.?|num|number|id|#|count|level|stamp|date|of year)$"
)
_DATE_OR_CLOCK = re.compile(r"\d[:/]\d|\d[-.]\w+[-.]\d|\d [A-Za-z]{3}|[A-Za-z]{3} \d")
_FIRST_DAY_NUMBER = 32_874  # that of 1990 in a spreadsheet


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


def refuse_dates(sheet: Sheet, column: int, times: Array, case: Case) -> None:
    """Dates that are written as numbers, unless the case itself runs to such times."""
    name, unit = sheet.names[column], sheet.unit(column, "time")
    if not times.min() < times.max() < np.inf:
        return
    # A spreadsheet's dates are in days too, and codes start nearer to 0 than they do.
    is_short = are_one_unit([unit, "d"], "time") and np.ptp(times) <= LONGEST_RECORD
    stated = "" if is_short and times.min() > _FIRST_DAY_NUMBER else unit
    if not (date := kind_of_date(times, name, stated, case.units.time)):
        return
    factor = 1.0
    with suppress(InputError):
        factor = conversion(unit, case.units.time, "time") or factor
    first = factor * times.min()
    if case.output.t is None or not first <= np.max(case.times()) < np.inf:
        raise InputError(
            f"line {sheet.lines[0]}, column {name!r}: {times[0]:.10g} looks like {date}; "
            f"--t-offset {-first:.10g} moves the start to 0, "
            f"and --t-scale {factor:.10g} confirms that these are elapsed times"
        )


def _is_date_or_clock(cell: str) -> bool:
    return not count_numbers([cell]) and bool(_DATE_OR_CLOCK.search(cell))


def _is_counter(name: str) -> bool:
    _, without_unit, _ = stems(name)
    return bool(_COUNTER.search(without_unit))


def _may_be_temperature(sheet: Sheet, column: int) -> bool:
    name = sheet.names[column]
    unit = sheet.unit(column, "time")
    return name.startswith("T") and stems(name)[2] == "t" and not is_unit(unit, "time")

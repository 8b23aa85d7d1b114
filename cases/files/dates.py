"""Dates that are written as numbers, and so could pass for elapsed times."""

import re

import numpy as np

from ..model.fields import Array
from ..units import are_one_unit, is_placeholder

_DATE = re.compile(r"(?i)(?<![a-z])(?:dates?|datetime|datum|fecha|calendar|timestamp)(?![a-z])")
_YEARS = (1700, 2200)
_SHORT_YEARS = (50, 99)  # under the heading "Year"
_JULIAN_DAYS = (2_415_020, 2_488_070)  # the years 1900 to 2100
_DAY_NUMBERS = (18_264, 73_051)  # a spreadsheet's, for the years 1950 to 2100
LONGEST_RECORD = 3653  # days; a simulation that is printed for longer starts nearer to 0
_ROUND = 500
_COMPACT = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])?")


def kind_of_date(times: Array, header: str, unit: str, unit_of_case: str) -> str:
    """What the first of a column's times looks like; empty if it looks like an elapsed time.

    `unit` is the column's. A header such as "Time (d)" shows that 1985 is no year.
    """
    first, last = times.min(), times.max()
    is_open = is_placeholder(unit)
    unit = unit_of_case if is_open else unit
    if first < last and not np.fmod(times, _ROUND).any():  # as 2000, 5000 and 10,000 years are
        return ""
    in_years = are_one_unit([unit, "yr"], "time")
    if in_years and last <= _YEARS[1] and np.unique(times[times > 0]).size > 1:
        first = times[times > 0].min()  # a row at 0 may only say that there was no source yet
    is_short = _SHORT_YEARS[0] <= first < last <= _SHORT_YEARS[1] and header.lower() == "year"
    if is_short:
        return "a calendar year"
    if _JULIAN_DAYS[0] <= first and last <= _JULIAN_DAYS[1] and are_one_unit([unit, "d"], "time"):
        return "a Julian day"
    if _YEARS[0] <= first <= _YEARS[1] and (in_years or (is_open and last <= _YEARS[1])):
        return "a calendar year"
    if not is_open and not _DATE.search(header):
        return ""
    is_in_seconds = are_one_unit([unit, "s"], "time") and last - first > LONGEST_RECORD
    if _DAY_NUMBERS[0] <= first and last <= _DAY_NUMBERS[1] and not is_in_seconds:
        return "a spreadsheet's number for a date"
    is_compact = all(_COMPACT.fullmatch(f"{time:.10g}") for time in times)
    return "a date" if is_compact or (first > 1 and _DATE.search(header)) else ""

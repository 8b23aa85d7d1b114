"""Which columns of a source table hold its times and values, and in what units."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from ..errors import InputError
from ..model.fields import Array
from ..units import conversion
from .sheets import TIME_NAMES, Sheet, plain, stems

Warn = Callable[[str], None]

_COUNTER = re.compile(
    r"(?:sample|bottle|vial|fraction|record|row|obs|time|t)?[ _.-]?"
    r"(?:no\.?|nr\.?|num|number|#|id|index|step)?|n|i|unnamed: 0"
)
_DATE = re.compile(r"(?<![a-z])(?:dates?|datetime|datum|fecha)(?![a-z])")
_DAY_NUMBERS = (18_264, 73_051)  # a spreadsheet's for the years 1950 to 2100
_PER_LITRE = {"ppm": "mg/L", "ppb": "ug/L"}


def columns(sheet: Sheet, options: Mapping[str, str], warn: Warn) -> tuple[int, int]:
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

    if "time_column" not in options:
        _check_assumed_times(sheet, times, values, warn)
    wanted, name = options.get("column", ""), sheet.names[values]
    by_first_word = stems(name).count(plain(wanted)) == 1 and stems(name)[-1] == plain(wanted)
    if by_first_word and "/" not in name:  # as in TCE_sorbed, and unlike TCE_mg/L
        warn(f"column {name!r} is taken for {wanted!r}; give its whole name as column")
    return times, values


def _check_assumed_times(sheet: Sheet, times: int, values: int, warn: Warn) -> None:
    name = sheet.names[times]
    _, bare, first_word = stems(name)
    if bare in TIME_NAMES:
        return
    numbers = sheet.numbers(times)
    counts_rows = numbers[0] in (0, 1) and bool(np.all(np.diff(numbers) == 1))
    is_counter = _COUNTER.fullmatch(plain(name)) is not None
    others = [other for index, other in enumerate(sheet.names) if index not in (times, values)]
    if is_counter and counts_rows and others:
        raise InputError(
            f"column {name!r} counts the rows, and none is named as the time; "
            f"give time_column, such as {others[0]!r}"
        )
    if sheet.headless:
        is_clear = not others and not (counts_rows and numbers[0] == 1)
    else:
        is_clear = not is_counter and (first_word in TIME_NAMES or _has_time_unit(sheet, times))
    if not is_clear:
        doubt = ", though it counts the rows" if counts_rows else ""
        warn(f"column {name!r} is taken for the times{doubt}; time_column confirms or changes that")


def _has_time_unit(sheet: Sheet, column: int) -> bool:
    try:
        return conversion(sheet.unit(column, "time"), "s", "time") is not None
    except InputError:
        return False


def looks_like_dates(sheet: Sheet, column: int, times: Array) -> bool:
    """Whether sorted times are a spreadsheet's day numbers, by their size and their heading."""
    earliest, latest = _DAY_NUMBERS
    if not (earliest <= times[0] and times[-1] <= latest):
        return False
    return bool(_DATE.search(plain(sheet.names[column]))) or not _has_time_unit(sheet, column)


def converted(sheet: Sheet, column: int, numbers: Array, kind: str, to: str, warn: Warn) -> Array:
    """A column's numbers in the case's unit, if that and the column's are both known."""
    unit, name = sheet.unit(column, kind), sheet.names[column]
    try:
        factor = conversion(unit, to, kind)
    except InputError as error:
        try:
            factor = conversion(_per_litre(unit), _per_litre(to), kind)
        except InputError:
            raise InputError(f"column {name!r}: {error}; restate it, or change [units]") from None
        warn(f"column {name!r} is in {unit}, and the case in {to}: a litre is taken to weigh 1 kg")
    if factor is None and "/" in unit and to:
        warn(f"column {name!r} is taken to be in the case's {to}, since a unit is unknown")
    if factor is None or factor == 1:
        return numbers
    warn(f"column {name!r} is converted from {unit} to the case's {to}")
    # Dividing by a whole number rounds once, so that 36 h is 1.5 d to the last bit.
    divisor = round(1 / factor)
    with np.errstate(over="ignore"):
        return numbers / divisor if divisor and 1 / divisor == factor else numbers * factor


def _per_litre(unit: str) -> str:
    return _PER_LITRE.get(unit.casefold(), re.sub(r"/kgw?$", "/L", unit))

"""Which columns of a source table hold its times and values, and in what units."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from ..errors import InputError
from ..model.fields import Array
from ..units import conversion, is_unit_of
from .sheets import TIME_NAMES, Sheet, plain, stems
from .unit_names import adds_only_a_unit

Warn = Callable[[str], None]

_COUNTER = re.compile(
    r"(?:sample|bottle|vial|fraction|record|row|obs|time|t)?[ _.-]?"
    r"(?:no\.?|nr\.?|num|number|#|id|index|step)?|n|i|unnamed: 0"
)
_PART = re.compile(r"sor[bp]|(?<![a-z])(?:ads|solid|immob|stagnant|free)", re.I)
_MOLAL = re.compile(r"(?<=mol)/kg$|/kgw$|(?<=mol)al$", re.I)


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
    if plain(wanted) in stems(name) and may_hold_other(name, wanted):
        raise InputError(f"column {name!r} may not hold {wanted!r}; give its whole name as column")
    return times, values


def may_hold_other(header: str, species: str) -> bool:
    """Whether a header qualifies the species' name, or names a part of it, as A_sorbed does."""
    _, bare, first_word = stems(header)
    if bare != first_word == plain(species) and not adds_only_a_unit(header, species):
        return True
    return bool(_PART.search(header)) and not _PART.search(species)


def _check_assumed_times(sheet: Sheet, times: int, values: int, warn: Warn) -> None:
    name = sheet.names[times]
    _, bare, first_word = stems(name)
    if bare in TIME_NAMES:
        return
    numbers = sheet.numbers(times)
    counts_rows = numbers[0] in (0, 1) and bool(np.all(np.diff(numbers) == 1))
    is_counter = _COUNTER.fullmatch(plain(name)) is not None
    others = [other for index, other in enumerate(sheet.names) if index not in (times, values)]
    is_timed = first_word in TIME_NAMES or is_unit_of(sheet.unit(times, "time"), "time")
    rises = bool(np.all(np.diff(numbers) >= 0))
    if is_counter or (not is_timed and (others or not rises)):
        doubt = "counts the rows" if counts_rows else "may not hold times"
        raise InputError(
            f"column {name!r} {doubt}, and none is named as the time; "
            f"give time_column, such as {[*others, name][0]!r}"
        )
    if sheet.headless:
        is_timed = not (counts_rows and numbers[0] == 1)
    if not is_timed:
        doubt = ", though it counts the rows" if counts_rows else ""
        warn(f"column {name!r} is taken for the times{doubt}; time_column confirms or changes that")


def converted(numbers: Array, unit: str, to: str, kind: str, warn: Warn) -> Array:
    """Numbers in the case's unit, unless that or their own is left open."""
    try:
        factor = conversion(unit, to, kind)
    except InputError as error:
        try:
            factor = conversion(_MOLAL.sub("/L", unit), _MOLAL.sub("/L", to), kind)
        except InputError:
            raise error from None
        warn(f"is in {unit}, and the case in {to}: a litre is taken to weigh 1 kg")
    if factor is None or factor == 1:
        return numbers
    warn(f"is converted from {unit} to the case's {to}")
    # Dividing by a whole number rounds once, so that 36 h is 1.5 d to the last bit.
    divisor = round(1 / factor)
    with np.errstate(over="ignore"):
        return numbers / divisor if divisor and 1 / divisor == factor else numbers * factor

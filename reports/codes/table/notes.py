"""What comments and titles state: "Time = 5 d" or "Profile after 2 years"."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cases import InputError
from cases.files import numerals
from cases.files.sheets import Sheet
from cases.files.unit_names import is_unit
from cases.model.fields import Array
from cases.units import are_one_unit

from ..printing import rounding_of_text
from ..samples import Origin

KINDS = {"t": "time", "x": "length"}
NOUNS = {"t": "time", "x": "position"}

_NAMES = {"t": "time|t", "x": "depth|distance|position|x|z"}
# Any other word before the name may change its meaning, as in "CPU time" or "total depth".
_LEAD = r"(?:^|[,;:|(\"]|\s-|\b(?:at|for|simulation|elapsed|output|print|profile|observation)\s)"
_VALUE = r"""
    (?P<number> [+-]? (?: \d+ (?:[.,]\d+|\.)? | \.\d+ ) (?: [ed][+-]?\d+ )? )
    (?! [\d.] | [:/-]\d | [,;\s]+[+-]?\.?\d )  # no clock time, date or list
    (?: [\s,;]?? \s* [\[(]? (?P<after> [^\W\d]+ ) \b (?! \s*[=:] ) )?
"""
_STATEMENTS = {
    axis: re.compile(
        rf"""(?: (?: {_LEAD} \s* | \s (?=\w+\s?=) (?<![a-z]\s) | \s (?=[txz]\s?=) )
                 (?P<name>{names}) \s* (?: [\[(] (?P<before>\w+) [\])] )? [\s=:,;]*
               | \b (?:at|after) \s+ ) {_VALUE}""",
        re.I | re.X,
    )
    for axis, names in _NAMES.items()
}
_MENTION = re.compile(r"\b(?:time|t|day|year)\b\D{0,20}\d|\d ?(?:day|year|hour)s?\b", re.I)
_LONGEST = 300  # letters of a note that are searched


class Coordinates(NamedTuple):
    """Times or positions, where they came from, and how far printing may have moved them."""

    values: Array
    origin: Origin
    rounding: Array | float = 0.0


class Statement(NamedTuple):
    line: int
    value: float
    text: str
    unit: str


def statements(sheet: Sheet, axis: str) -> list[Statement]:
    """The times ("t") or positions ("x") in the notes, in the order of their lines."""
    found = []
    for line, note in sheet.notes.items():
        for match in _STATEMENTS[axis].finditer(" ".join(note.split())[:_LONGEST]):
            unit = match["before"] or match["after"] or ""
            needs_unit = match["name"] in (None, "T")  # T may be a temperature, "at 5" anything
            if (unit or needs_unit) and not is_unit(unit, KINDS[axis]):
                continue
            text = match["number"]
            value = numerals.parse(text, "," if sheet.decimal == "," and "," in text else ".")
            if value is not None:
                found.append(Statement(line, value, text, unit))
    return found


def stated_in_notes(found: list[Statement], lines: Array, axis: str) -> Coordinates:
    """For the rows on these lines, each from the last statement above it."""
    noun = NOUNS[axis]
    starts = np.searchsorted(lines, [statement.line for statement in found])
    if starts[0] > 0:
        raise InputError(
            f"line {found[0].line} gives a {noun}, but the rows above it have none; "
            f"give a {noun} for each part with --{axis}"
        )
    for index, (one, other) in enumerate(pairwise(found)):
        same_rows = starts[index] == starts[index + 1] < lines.size
        is_one_unit = are_one_unit([one.unit, other.unit], KINDS[axis])
        if not is_one_unit or (same_rows and one.value != other.value):
            raise InputError(
                f"line {other.line}: the {noun} {f'{other.text} {other.unit}'.strip()} does not go "
                f"with {f'{one.text} {one.unit}'.strip()} on line {one.line}; give --{axis}"
            )
    chosen = np.searchsorted(starts, np.arange(lines.size), side="right") - 1
    values = np.array([statement.value for statement in found])[chosen]
    words = f"line {found[0].line}" if len(found) == 1 else f"the lines that state a {noun}"
    rounding = rounding_of_text([statement.text for statement in found], values)
    return Coordinates(values, Origin(words, found[0].unit), rounding)


def mention_of_time(sheet: Sheet) -> int | None:
    """The line of a note that may give a time, in words that are too loose to rely on."""
    return next((line for line, note in sheet.notes.items() if _MENTION.search(note)), None)

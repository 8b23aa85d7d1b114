"""The time of a zone, from SOLUTIONTIME or a title, and a position that its title gives."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cases import InputError
from cases.errors import shown
from cases.files import numerals
from cases.units import is_unit_of

from ..blocks import Field
from ..printing import rounding_of_text
from ..result_file import ResultFile
from .zones import Zone

_LONGEST = 300  # letters of a title that are searched
_NUMBER = r"(?P<number>[+-]?(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?)(?![\d.]|,\d)"
_UNIT = r"[\[(]?(?P<unit>[a-z]+)\b[\])]?"
_END = r"(?=\s*(?:$|[,;)]|\w+\s*=))"
_NAMED_TIMES = [
    re.compile(pattern, re.I | re.A)
    for pattern in (
        rf"\b(?:t\s*[=:]|time\s*[=:]?)\s*{_NUMBER}(?:\s*{_UNIT})?{_END}",
        rf"\b(?:t|time)\s*{_UNIT}\s*[=:]?\s*{_NUMBER}{_END}",
        rf"(?:^|\bat\s+|\bafter\s+){_NUMBER}\s+{_UNIT}{_END}",
    )
]
_POSITION = re.compile(
    rf"\b(?P<axis>[xyz])\s*=\s*{_NUMBER}(?:\s*(?P<unit>[a-z]+)\b)?{_END}", re.I | re.A
)


class _Stated(NamedTuple):
    cell: str
    unit: str
    source: str


def times_of(zones: Sequence[Zone], file: ResultFile) -> list[Field | None]:
    """A file's title gives the time only of a zone that has that title to itself."""
    sharing = Counter(zone.file_title for zone in zones)
    stated = [_time(zone, sharing[zone.file_title] == 1) for zone in zones]
    histories = any(re.match(r"t(ime)?\b", name, re.I) for name in zones[0].names)
    if not histories and not any(stated) and all(_is_real_number(zone.title) for zone in zones):
        file.doubt(
            f"the zone's title, such as {zones[0].title!r}, is taken for its time",
            "give each zone a SOLUTIONTIME",
        )
        stated = [_Stated(zone.title, "", "the zone's title") for zone in zones]
    cells = [time.cell for time in stated if time]
    values = np.array([numerals.parse(cell) for cell in cells], dtype=float)
    numbers = zip(values, np.broadcast_to(rounding_of_text(cells, values), len(cells)), strict=True)
    found: list[Field | None] = []
    for time in stated:
        if time is None:
            found.append(None)
            continue
        value, rounding = next(numbers)
        found.append(Field(time.source, value, time.unit, rounding=rounding, source=time.source))
    return found


def position_in(title: str) -> list[Field]:
    """From such as "x = 2.5 m"."""
    found = {}
    for match in _POSITION.finditer(title[:_LONGEST]):
        if (value := numerals.parse(match["number"])) is not None:
            axis, rounding = match["axis"].lower(), rounding_of_text([match["number"]], value)
            source = f"{axis} in the zone's title"
            found[axis] = Field(axis, value, match["unit"] or "", rounding=rounding, source=source)
    return list(found.values())


def _time(zone: Zone, has_file_title: bool) -> _Stated | None:
    titled = _time_in(zone.title, "the zone's title")
    if titled is None and has_file_title:
        titled = _time_in(zone.file_title, "the title")
    if (cell := zone.parameters.get("SOLUTIONTIME")) is None:
        return titled
    if (value := numerals.parse(cell)) is None:
        raise InputError(f"line {zone.line}: SOLUTIONTIME must be a number, got {shown(cell)}")
    if value == 0 and zone.parameters.get("STRANDID") == "0":  # how Tecplot saves a static zone
        return titled
    agrees = titled is not None and numerals.parse(titled.cell) == value
    return _Stated(cell, titled.unit if titled and agrees else "", "SOLUTIONTIME")


def _time_in(title: str, source: str) -> _Stated | None:
    """After the word "time" any unit counts, to be refused if unknown. "T = 300 K" is no time."""
    title = " ".join(title[:_LONGEST].split())
    found = {
        (match["number"], match["unit"] or "")
        for pattern in _NAMED_TIMES
        for match in pattern.finditer(title)
        if is_unit_of(match["unit"] or "s", "time") or re.match(r"(?i)time\s*[=:\[(\d]", match[0])
    }
    if len(found) != 1:
        return None
    cell, unit = found.pop()
    return None if numerals.parse(cell) is None else _Stated(cell, unit, source)


def _is_real_number(title: str) -> bool:
    """A whole number may only count the zones."""
    return "." in title and "," not in title and numerals.parse(title) is not None

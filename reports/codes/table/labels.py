"""Headers of a table that hold a position or a time, such as x4.05, TCE@2 or "c t=100"."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from cases.files import numerals
from cases.files.sheets import plain, stems
from cases.files.unit_names import is_unit, looks_like_concentration, unit_in
from cases.units import is_unit_of

VALUE_NAMES = ("concentration", "conc", "c", "value")

_LABEL = re.compile(
    r"""
    (?P<owner>.*?) [\s_,(]*
    (?:
        @ \s* (?: (?P<axis_after_at>[xt]) \s* = )?
      | (?<![a-z]) (?P<axis>[xt]) \s* [=_:]?
    )?
    \s* (?P<number> -? [\d.,]* \d (?: e[+-]?\d+ )? )
    (?: [ ]? (?P<unit> [a-zµ]{1,12} ) )?
    \)?
    """,
    re.I | re.X,
)
_AXIS_IN_BRACKETS = re.compile(r"\([xt]\s*=", re.I)
_BRACKETS = re.compile(r" ?[\[(][^\[\]()]*[\])]")
_LONGEST = 120  # letters; the pattern backtracks, and would be slow on a long header
_LEADING_ZERO = re.compile(r"-?0\d")


class Label(NamedTuple):
    """`species` and `axis`, "x" or "t", are None if the header does not say.

    `unit` is the coordinate's. `of_values` is the part of the header with the unit of the values.
    """

    species: str | None
    axis: str | None
    number: str
    unit: str = ""
    of_values: str = ""

    @property
    def coordinate(self) -> float | None:
        """None if it is in doubt: x005 may be 5 or 0.05."""
        if _LEADING_ZERO.match(self.number):
            return None
        decimal_mark = "," if "," in self.number else "."
        return numerals.parse(self.number, decimal_mark)


def label_of(header: str, species: Sequence[str]) -> Label | None:
    """None if the header holds no coordinate. The number in a name such as U234 is none."""
    if len(header) > _LONGEST:
        return None
    of_values = "".join(filter(_is_unit_of_values, _BRACKETS.findall(header)))
    match = _LABEL.fullmatch(_BRACKETS.sub(_without_unit_of_values, header))
    if not match or _is_species_name(header, species):
        return None
    axis = match["axis_after_at"] or match["axis"]
    unit = match["unit"] or ""
    is_time, is_length = is_unit(unit, "time"), is_unit(unit, "length")
    if axis:
        axis = axis.lower()
    elif "@" in header:
        axis = "t" if is_time else "x"
    owner = plain(match["owner"])
    named = next((name for name in species if plain(name) == owner), None)
    holds_values = named is not None or owner in VALUE_NAMES
    if not owner or (axis and holds_values):
        axis = axis or ("t" if is_time else "x" if is_length else None)
        if is_unit(unit, "concentration") and not is_length:
            unit, of_values = "", f"({unit})"
        return Label(named, axis, match["number"], unit, of_values)
    return None


def _is_unit_of_values(brackets: str) -> bool:
    unit = unit_in(brackets, "concentration")
    is_of_axis = is_unit(unit, "length") or is_unit(unit, "time") or "=" in unit
    return not is_of_axis and (is_unit_of(unit, "concentration") or looks_like_concentration(unit))


def _without_unit_of_values(brackets: re.Match[str]) -> str:
    """The unit of a coordinate loses its brackets, as in "t=5 (d)"."""
    inside = brackets[0].strip(" []()")
    if is_unit(inside, "length") or is_unit(inside, "time"):
        return f" {inside}"
    return "" if _is_unit_of_values(brackets[0]) else brackets[0]


def _is_species_name(header: str, species: Sequence[str]) -> bool:
    whole, without_unit, _ = stems(header)
    spellings = {whole}
    if not _AXIS_IN_BRACKETS.search(header):  # what is in brackets is then a unit
        spellings.add(without_unit)
    return any(plain(name) in spellings for name in species)

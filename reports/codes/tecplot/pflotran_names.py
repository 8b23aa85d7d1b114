"""PFLOTRAN's names: "Total A [M]", or in older versions "A_tot_M", perhaps after "9-"."""

import re
from collections.abc import Sequence
from dataclasses import replace

from cases import Case
from cases.files.sheets import plain

from ..blocks import Field
from .variables import labelled, split_unit

_NEW = re.compile(r"(?P<kind>Total|Free)[ _](?!Sorbed[ _]|Bulk[ _])(?P<species>\S+)")
_OLD = re.compile(r"(?P<species>\S+)_(?P<kind>tot|free)(?:_(?P<unit>[Mm]))?")
_UNITS = {"M": "mol/L", "m": "mol/kg"}
# A title has room for one letter of the unit, so "m" may be minutes or months.
TIME_UNITS = {"w": "week", "m": "m (minutes or months)"}


def unnumbered(names: Sequence[str]) -> list[str]:
    """Only a column's own number is removed, so that a species such as 2-butanol keeps its name."""
    return [name.removeprefix(f"{number}-") for number, name in enumerate(names, 1)]


def labels(names: Sequence[str], case: Case) -> list[Field]:
    """A species is its total aqueous concentration. A free ion is graded only on request."""
    bare = [split_unit(name)[0] for name in names]
    matches = [_NEW.fullmatch(name) or _OLD.fullmatch(name) for name in bare]
    totals = {plain(m["species"]) for m in matches if m and m["kind"] in ("Total", "tot")}
    without_total = {plain(name) for name in case.species} - totals
    found = []
    for field, name, match in zip(labelled(names, case), bare, matches, strict=True):
        if match is None:
            found.append(replace(field, auxiliary=plain(name) not in without_total))
            continue
        unit = field.unit or match.groupdict().get("unit") or ""
        free = match["kind"].lower() == "free"
        aliases = field.aliases if free else (match["species"], *field.aliases)
        unit = _UNITS.get(unit, unit)
        found.append(replace(field, unit=unit, aliases=aliases, auxiliary=free))
    return found

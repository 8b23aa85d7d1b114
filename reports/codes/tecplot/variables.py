"""Zones as blocks: which variable is the time, which are coordinates, and what their units are."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from cases import Case
from cases.files.sheets import plain, stems
from cases.files.unit_names import is_unit, unit_in
from cases.units import is_unit_of

from ..blocks import Block, Field
from .titles import position_in
from .zones import Variable, Zone

_BRACKETS = re.compile(r"\[([^\[\]]*)\]$|\(([^()]*)\)$")
_TIME = re.compile(r"t|times?|(solution|elapsed|simulation)[ _]?time|days|hours|years|seconds")
_COORDINATE = re.compile(
    r"(coord(inate)?[ _-]?)?[xyz]([ _-]?coord(inate)?)?|distance|depth|position|elevation"
)
_NUMBERED = re.compile(r"(?:c|conc|concentration|species)[ _]?([1-9][0-9]{0,2})")
# Quantities that a code writes beside its concentrations, and that must not be taken for one.
_OTHER = re.compile(
    r"(pressure|head|saturation|porosity|permeability|temperature|velocity|material)"
    r"|^(t|ph|pe|eh|node|cell|zone|[uvq][xyz])$|^(log|ln)(10)?(\b|_)"
)

Labeller = Callable[[Sequence[str]], list[Field]]


def split_unit(name: str) -> tuple[str, str]:
    """The brackets of a name such as SiO2(aq) hold no unit. That of an axis may be a suffix."""
    if not (match := _BRACKETS.search(name)):
        first, unit = stems(name)[2], name[len(stems(name)[2]) + 1 :].strip()
        kind = (
            "time" if _TIME.fullmatch(first) else "length" if _COORDINATE.fullmatch(first) else ""
        )
        return (name[: len(first)], unit) if kind and is_unit(unit, kind) else (name, "")
    bare, unit = name[: match.start()], match[1] or match[2] or ""
    is_axis = _TIME.fullmatch(plain(bare)) or _COORDINATE.fullmatch(plain(bare))
    if bare.strip() and (match[1] or bare.endswith(" ") or "/" in unit or is_axis):
        return bare.strip(), unit.strip()
    return name, ""


def distinct(names: Sequence[str]) -> list[str]:
    """A name that is empty or repeated gets the number of its column."""
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name} #{number}".strip()
        for number, name in enumerate(names, 1)
    ]


def labelled(names: Sequence[str], case: Case, unit: str = "") -> list[Field]:
    """A field without values for each name. `unit` is that of the file's concentrations."""
    species = {plain(name) for name in case.species}
    found = []
    for name, given in zip(distinct(names), names, strict=True):
        bare, own_unit = split_unit(given)
        folded = plain(bare)
        numbered = _NUMBERED.fullmatch(folded)
        is_time = _TIME.fullmatch(folded)
        is_axis = is_time or _COORDINATE.fullmatch(folded)
        other = bool(_OTHER.search(folded)) and folded not in species
        if folded not in species:
            own_unit = own_unit or unit_in(given, "time" if is_time else "concentration")
        field = Field(name, 0.0, own_unit or ("" if is_axis or other else unit), (given, bare))
        found.append(replace(field, number=int(numbered[1]) if numbered else None, auxiliary=other))
    return found


def blocks_of(
    zones: Sequence[Zone], times: Sequence[Field | None], label: Labeller, case: Case
) -> list[Block]:
    """A zone that has variables both at its nodes and in its cells gives a block of each."""
    labels = {names: label(names) for names in {tuple(zone.names) for zone in zones}}
    found = []
    for number, (zone, time) in enumerate(zip(zones, times, strict=True), 1):
        fields = labels[tuple(zone.names)]
        clock, axes = _axes(zone, fields, time is not None, case)
        others = [index for index in zone.variables if index not in (*clock, *axes)]
        locations = sorted({zone.variables[index].centred for index in others})
        for centred in locations:
            here = [index for index in others if zone.variables[index].centred == centred]
            own = {i: _axis(zone, zone.variables[i], fields[i], centred) for i in (*clock, *axes)}
            coordinates = [field for index in axes if (field := own[index])]
            place = None
            if clock and not axes:  # the history of a point
                coordinates = position_in(zone.title)
                place = (zone.title or f"zone {number}") if len(zones) > 1 else None
            elif len(locations) > 1:
                place = "cells" if centred else "nodes"
            variables = [replace(fields[i], values=zone.variables[i].values) for i in here]
            lines = zone.variables[here[0]].lines
            when = own[clock[0]] if clock else time
            found.append(Block(variables, lines, when, coordinates, place))
    return found


def _axes(zone: Zone, fields: list[Field], timed: bool, case: Case) -> tuple[list[int], list[int]]:
    """The variable that holds the time, if one does, and those that hold coordinates."""
    bare = {index: split_unit(zone.names[index])[0] for index in zone.variables}
    bare = {index: name for index, name in bare.items() if name not in case.species}
    axes = [index for index, name in bare.items() if _COORDINATE.fullmatch(plain(name))]

    def is_time(index: int) -> bool:
        if bare[index] != "T":
            return bool(_TIME.fullmatch(plain(bare[index])))
        if unit := fields[index].unit:  # T may be a temperature
            return is_unit_of(unit, "time")
        return not timed and not axes

    return list(filter(is_time, bare))[:1], axes


def _axis(zone: Zone, variable: Variable, field: Field, centred: bool) -> Field | None:
    """At the nodes, or at the centres of the cells."""
    if variable.centred == centred:
        return replace(field, values=variable.values, rounding=variable.rounding())
    if variable.centred:
        return None
    values, rounding = zone.at_centres(variable.values), zone.at_centres(variable.rounding())
    source = f"{field.name!r} at the cells' centres"
    return replace(field, values=values, rounding=rounding, source=source)

"""What a zone's header says of the numbers below it, in the old keywords or the new."""

import re
from dataclasses import dataclass
from math import prod

from cases import InputError
from cases.errors import shown

_CORNERS = {"LINESEG": 2, "TRIANGLE": 3, "QUADRILATERAL": 4, "TETRAHEDRON": 4, "BRICK": 8}
_SET = re.compile(r"\[([^\[\]]*)\](?:\s*=\s*(\w+))?")
_PREVIOUS = 0  # stands for the number of the zone before


@dataclass(frozen=True)
class Layout:
    """Variables go by their index from 0, and zones by their number from 1.

    `shape` is (K, J, I), or the number of nodes alone; None if the rows are to be counted.
    `corners` is the number of nodes of a finite element, and 0 in an ordered zone.
    """

    shape: tuple[int, ...] | None
    by_block: bool
    elements: int
    corners: int
    centred: frozenset[int]
    passive: frozenset[int]
    shared: dict[int, int]
    shared_connectivity: int | None

    def count(self, variable: int) -> int:
        assert self.shape is not None
        if variable not in self.centred:
            return prod(self.shape)
        return self.elements or prod(max(size - 1, 1) for size in self.shape)


def layout_of(given: dict[str, str], width: int) -> Layout:
    packing = given.get("DATAPACKING", given.get("F", "")).upper()
    if packing not in ("", "POINT", "BLOCK", "FEPOINT", "FEBLOCK"):
        raise InputError(f"the packing must be POINT or BLOCK, got {shown(packing)}")
    kind = given.get("ZONETYPE", given.get("ET", "ORDERED")).upper().removeprefix("FE")
    if kind == "ORDERED" and packing.startswith("FE"):
        kind = "QUADRILATERAL"
    if kind != "ORDERED" and kind not in _CORNERS:
        raise InputError(f"a zone of type {shown(kind)} is not read; save it as an ordered zone")

    shape: tuple[int, ...] | None = None
    elements = 0
    if kind != "ORDERED":
        shape, elements = (_size(given, "NODES", "N", "I"),), _size(given, "ELEMENTS", "E", "J")
    elif not given.keys().isdisjoint("IJK"):
        shape = tuple(_size(given, key) if key in given else 1 for key in "KJI")

    centred = _centred(given.get("VARLOCATION", ""), width)
    by_block = packing.endswith("BLOCK") or (bool(centred) and not packing)
    if centred and not by_block:
        raise InputError("cell-centred variables need DATAPACKING=BLOCK")
    if by_block and shape is None:
        raise InputError("a zone that is packed by block needs its size, I=")

    shared = {
        variable: _integer(zone) if zone else _PREVIOUS
        for members, zone in _SET.findall(given.get("VARSHARELIST", ""))
        for variable in _variables(members, width)
    }
    duplicated = given.get("D", "").upper().strip("()")
    shared |= dict.fromkeys(_variables(duplicated.replace("FECONNECT", ""), width), _PREVIOUS)
    connectivity = _PREVIOUS if "FECONNECT" in duplicated else None
    if "CONNECTIVITYSHAREZONE" in given:
        connectivity = _size(given, "CONNECTIVITYSHAREZONE")
    passive = frozenset(_variables(given.get("PASSIVEVARLIST", "").strip("([ ])"), width))
    corners = _CORNERS.get(kind, 0)
    return Layout(shape, by_block, elements, corners, centred, passive, shared, connectivity)


def _centred(text: str, width: int) -> frozenset[int]:
    """From ([3-5]=CELLCENTERED), or from a list with a word for each variable."""
    text = text.upper()
    found: list[int] = []
    if "[" not in text:
        words = re.findall(r"\w+", text)[:width]
        found = [index for index, word in enumerate(words) if word == "CELLCENTERED"]
    for members, location in _SET.findall(text):
        if location == "CELLCENTERED":
            found += _variables(members, width)
    return frozenset(found)


def _variables(members: str, width: int) -> list[int]:
    """From a list such as 1-3, 7."""
    found: set[int] = set()
    for member in filter(None, map(str.strip, members.split(","))):
        first, _, last = member.partition("-")
        start, stop = _integer(first), _integer(last or first)
        if not start <= stop <= width:
            raise InputError(f"the zone refers to variable {member}, but there are {width}")
        found.update(range(start - 1, stop))
    return sorted(found)


def _size(given: dict[str, str], *keys: str) -> int:
    for key in keys:
        if key in given:
            return _integer(given[key])
    raise InputError(f"a finite-element zone needs {keys[0]}=")


def _integer(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,12}", text.strip()) or not int(text):
        raise InputError(f"the zone's header has {shown(text)} where a count is expected")
    return int(text)

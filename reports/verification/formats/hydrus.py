"""HYDRUS-1D's OBS_NODE.OUT and NOD_INF.OUT. Solutes follow the order of the case's species."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cases import Case, InputError, InputWarning
from cases.errors import located, unknown
from cases.files import numerals
from cases.files.sheets import Row, Sheet, part_fields
from cases.files.text import read_text
from cases.model.fields import Array

from ..records import Reading, Samples
from .tabular import match_species

_NODE = re.compile(r"node\s*\(\s*(\d+)\s*\)", re.I)
_TIME = re.compile(r"\s*time:\s*(\S+)\s*", re.I)
_PROFILE_HEADER = re.compile(r"^[ \t]*node[ \t]+depth[ \t]+head\b", re.I | re.M)
_SERIES_HEADER = re.compile(r"^[ \t]*time[ \t]+h[ \t]+theta\b", re.I | re.M)


def is_hydrus(text: str) -> bool:
    return bool(
        _PROFILE_HEADER.search(text) or (_SERIES_HEADER.search(text) and _NODE.search(text))
    )


def read_hydrus(text: str, case: Case, reading: Reading, path: Path) -> list[Samples]:
    profiles = _PROFILE_HEADER.search(text)
    for name in ("t", "t_column", "x_column", *["x"] * bool(profiles)):
        if getattr(reading, name) is not None:
            raise InputError(
                f"--{name.replace('_', '-')} does not apply: this HYDRUS file says that itself"
            )
    if profiles:
        return [
            sample
            for time, sheet in _profiles(text)
            for sample in _profile_samples(time, sheet, case, reading)
        ]
    return list(_series(text, case, reading, path))


def _lines(text: str) -> Iterator[tuple[int, str]]:
    return (
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and line.strip()[0] not in "#!"
    )


def _sheet(names: list[str], rows: list[Row]) -> Sheet:
    if not rows:
        raise InputError("there are no rows below the header")
    for line, cells in rows:
        if len(cells) != len(names):
            overflow = (
                "; asterisks are a Fortran field that overflowed" if "**" in "".join(cells) else ""
            )
            raise InputError(
                f"line {line}: {len(cells)} values, but {len(names)} are expected{overflow}"
            )
    return Sheet(
        names,
        rows,
        numerals.decimal_mark(((line, cell) for line, cells in rows for cell in cells), None),
    )


def _solutes(count: int, case: Case, reading: Reading) -> dict[int, str]:
    """The species of each solute that is graded, by its number from 0. `columns` may say Conc2=NAME, or 2=NAME."""
    if not count:
        raise InputError(
            "there are no concentrations in this file; it is from a run without solutes"
        )
    names = [f"Conc{number + 1}" for number in range(count)]

    def number(name: str) -> int:
        if (full := "Conc" + name.lower().removeprefix("conc")) not in names:
            raise unknown("solute", name, names)
        return names.index(full)

    if reading.columns:
        return {
            number(name): match_species(case, species) for name, species in reading.columns.items()
        }
    if count == 1 and reading.species:
        return {0: match_species(case, reading.species)}
    if count != len(case.species):
        raise InputError(
            f"the file has {count} solutes and the case {len(case.species)} species; "
            "pair them with --column Conc1=SPECIES"
        )
    ignored = set(map(number, reading.ignore))
    return {index: species for index, species in enumerate(case.species) if index not in ignored}


def _profiles(text: str) -> Iterator[tuple[float, Sheet]]:
    blocks: list[tuple[float, list[str], list[Row]]] = []
    for number, line in _lines(text):
        if match := _TIME.fullmatch(line):
            if (time := numerals.parse(match[1])) is None:
                raise InputError(f"line {number}: the time {match[1]!r} is not a number")
            blocks.append((time, [], []))
        elif _PROFILE_HEADER.match(line):
            if not blocks or blocks[-1][1]:
                raise InputError(f"line {number}: a profile with no 'Time:' line above it")
            blocks[-1][1].extend(line.split())
        elif blocks and line.strip().lower() != "end" and not line.lstrip().startswith("["):
            blocks[-1][2].append(Row(number, part_fields(line).split()))
    for time, header, rows in blocks:
        with located(f"the profile at time {time:g}"):
            folded = [name.lower() for name in header]
            first = next(
                (index for index, name in enumerate(folded) if name.startswith("conc")), len(header)
            )
            extra = len(rows[0].cells) - first if rows else 0
            count = extra // 2 if any(name.startswith("sorb") for name in folded) else extra
            names = [
                *header[:first],
                *(f"Conc{n + 1}" for n in range(count)),
                *(f"Sorb{n + 1}" for n in range(count) if count < extra),
            ]
            sheet = _sheet(names, rows)
        yield time, sheet


def _depths(sheet: Sheet) -> Array:
    """Distances below the surface, which is node 1. HYDRUS counts upwards."""
    heights = sheet.numbers(1)
    surface = heights[sheet.numbers(0) == 1]
    return (surface[0] if surface.size else 0.0) - heights


def _profile_samples(time: float, sheet: Sheet, case: Case, reading: Reading) -> Iterator[Samples]:
    columns = [index for index, name in enumerate(sheet.names) if name.startswith("Conc")]
    # The depths are already the right way up, so a scale that asks for that flip has nothing left to do.
    x = _depths(sheet) * (-1 if reading.x_scale < 0 and not reading.x_offset else 1)
    for solute, species in _solutes(len(columns), case, reading).items():
        yield Samples(
            species,
            np.full(x.size, time),
            x,
            sheet.numbers(columns[solute], finite=False),
            sheet.lines,
        )


def _series(text: str, case: Case, reading: Reading, path: Path) -> Iterator[Samples]:
    nodes: list[str] = []
    header: list[str] = []
    rows = []
    for number, line in _lines(text):
        if _SERIES_HEADER.match(line):
            header = line.split()
        elif not header:
            nodes = _NODE.findall(line) or nodes
        elif line.strip().lower() != "end":
            rows.append(Row(number, part_fields(line).split()))
    each, rest = divmod(len(header) - 1, len(nodes) or 1)
    if rest or not nodes:
        raise InputError(
            f"the header's {len(header) - 1} columns do not divide among the {len(nodes)} nodes named above it"
        )
    sheet = _sheet(header, rows)
    t, positions = sheet.numbers(0), _positions(nodes, reading, path)
    for order, node in enumerate(nodes):
        columns = [
            index
            for index in range(1 + order * each, 1 + (order + 1) * each)
            if header[index].lower().startswith("conc")
        ]
        for solute, species in _solutes(len(columns), case, reading).items():
            yield Samples(
                species,
                t,
                np.full(t.size, positions[node]),
                sheet.numbers(columns[solute], finite=False),
                sheet.lines,
            )


def _positions(nodes: list[str], reading: Reading, path: Path) -> dict[str, float]:
    """OBS_NODE.OUT has node numbers alone. Their depths are given, or come from the NOD_INF.OUT beside it."""
    given = {
        re.sub(r"(?i)node|[()\s]", "", name): position
        for name, position in reading.positions.items()
    }
    for name in given:
        if name not in nodes:
            raise unknown("node", name, nodes)
    if len(nodes) == 1 and reading.x is not None:
        given.setdefault(nodes[0], reading.x)
    beside = next(
        (file for file in sorted(path.parent.glob("*")) if file.name.upper() == "NOD_INF.OUT"), None
    )
    if len(given) < len(nodes) and beside:
        with located(str(beside)):
            for _, sheet in _profiles(read_text(beside, reading.encoding)):
                depths = dict(
                    zip(
                        (f"{number:.0f}" for number in sheet.numbers(0)),
                        _depths(sheet),
                        strict=True,
                    )
                )
                given = {node: depths[node] for node in nodes if node in depths} | given
                break
        warnings.warn(
            f"{path}: the depths of its nodes were taken from {beside.name}",
            InputWarning,
            stacklevel=2,
        )
    if missing := [node for node in nodes if node not in given]:
        raise InputError(
            f"the depth of node {missing[0]} is not in the file; "
            f"give --position {missing[0]}=DEPTH, or keep NOD_INF.OUT beside it"
        )
    return given

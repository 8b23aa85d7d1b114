"""HYDRUS-1D's NOD_INF.OUT: a profile for each time printed, with a row for each node."""

import re
from typing import NamedTuple

import numpy as np

from cases import Case, InputError
from cases.errors import located, shown
from cases.files import numerals
from cases.model.fields import Array

from . import hydrus
from .hydrus import Line
from .options import ReadOptions
from .printing import rounding_of_each
from .result_file import ResultFile
from .samples import Origin, Origins, Samples

_TIME = re.compile(r"time:\s*(\S+)", re.I)
_HEADER = re.compile(r"^[ \t]*node[ \t]+depth[ \t]+head\b", re.I | re.M)
_NODE_COLUMN, _DEPTH_COLUMN = 0, 1


class _Profile(NamedTuple):
    """What stands between one "Time:" line and the next."""

    time: float
    time_rounding: float
    header: list[str]
    rows: list[Line]


class Depth(NamedTuple):
    value: float
    rounding: float
    origin: Origin


def recognise(file: ResultFile) -> bool:
    return bool(_HEADER.search(file.text[: hydrus.HEAD_LETTERS]))


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    hydrus.refuse_options(options, "t", "t_column", "x_column", "x")
    profiles = _profiles(file.text)
    _require_whole(profiles, file.text)
    units = hydrus.units_of(file.text)
    axes = Origin("the 'Time:' lines", units.time), Origin("column 'Depth'", units.length)
    species_by_count: dict[int, dict[int, str]] = {}
    found = []
    for profile in profiles:
        with located(f"the profile at time {profile.time:g}"):
            x, x_rounding, solutes = _contents(profile, all_are_solutes=bool(options.columns))
        if (options.x_scale or 1) < 0 and not options.x_offset:
            x = -x  # that scale asks for depths the right way up, which these already are
        t = np.full(x.size, profile.time)
        lines = np.array([row.number for row in profile.rows])
        if (count := len(solutes)) not in species_by_count:
            species_by_count[count] = hydrus.species_of_solutes(count, file, case, options)
        for solute, species in species_by_count[count].items():
            origins = Origins(*axes, units.of_solute(solute))
            roundings = profile.time_rounding, x_rounding
            found.append(Samples(species, t, x, solutes[solute], lines, origins, *roundings))
    return found


def node_depths(file: ResultFile) -> dict[str, Depth]:
    """The depth of each node, by its number, in the first profile."""
    first = _profiles(file.text)[0]
    depths, rounding, _ = _contents(first, all_are_solutes=True)
    origin = Origin(f"the depths in {file.path.name}", hydrus.units_of(file.text).length)
    nodes = hydrus.printed_cells(first.rows, _NODE_COLUMN)
    return {
        node: Depth(depth, error, origin)
        for node, depth, error in zip(nodes, depths, rounding, strict=True)
    }


def _profiles(text: str) -> list[_Profile]:
    profiles: list[_Profile] = []
    for line in hydrus.content_lines(text):
        holds_units = line.text.startswith("[")
        if match := _TIME.fullmatch(line.text):
            time = numerals.parse(match[1])
            if time is None:
                raise InputError(f"line {line.number}: the time {shown(match[1])} is not a number")
            profiles.append(_Profile(time, rounding_of_each([match[1]])[0], [], []))
        elif _HEADER.match(line.text):
            if not profiles or profiles[-1].header:
                raise InputError(f"line {line.number}: a profile with no 'Time:' line above it")
            profiles[-1].header.extend(line.text.split())
        elif profiles and not holds_units:
            if not profiles[-1].header:
                raise InputError(f"line {line.number}: the header 'Node Depth Head' is missing")
            profiles[-1].rows.append(line)
    if not profiles:
        raise InputError("there is no line 'Time:' with a profile below it")
    return profiles


def _require_whole(profiles: list[_Profile], text: str) -> None:
    """The last profile needs no "end", if it has all the nodes of the first."""
    first, last = profiles[0].rows, profiles[-1].rows
    hydrus.require_whole_last_number(text, last)
    if 0 < len(last) < len(first) and text.rstrip().endswith(last[-1].text):
        raise InputError(
            f"line {last[-1].number}: the last profile has {len(last):,} of the "
            f"{len(first):,} nodes; the file is cut short"
        )


def _contents(profile: _Profile, all_are_solutes: bool) -> tuple[Array, Array, list[Array]]:
    """The distances below node 1, their rounding, and the values of each solute."""
    names = _column_names(profile, all_are_solutes)
    solutes = [index for index, name in enumerate(names) if name.startswith("Conc")]
    columns = hydrus.columns_of(names, profile.rows, [_DEPTH_COLUMN], solutes)
    heights = columns[_DEPTH_COLUMN]  # HYDRUS counts upwards
    at_node_one = heights[np.array(hydrus.printed_cells(profile.rows, _NODE_COLUMN)) == "1"]
    surface = at_node_one[0] if at_node_one.size else 0.0
    rounding = rounding_of_each(hydrus.printed_cells(profile.rows, _DEPTH_COLUMN))
    rounding[heights == surface] = 0.0
    return surface - heights, rounding, [columns[index] for index in solutes]


def _column_names(profile: _Profile, all_are_solutes: bool) -> list[str]:
    """The header says "Conc(1..NS) Sorb(1...NS)" for any NS, so a row's length has to give NS.

    Columns that do not divide in two are left to the user, if `all_are_solutes`.
    """
    folded = [name.lower() for name in profile.header]
    concentrations = (index for index, name in enumerate(folded) if name.startswith("conc"))
    first = next(concentrations, len(folded))
    leading = profile.header[:first]
    width = max(len(hydrus.cells_of(profile.rows[0])) - first, 0) if profile.rows else 0
    solutes, odd = divmod(width, 2)
    has_sorbed = any(name.startswith("sorb") for name in folded)
    if not has_sorbed or width == 1 or (odd and all_are_solutes):
        return leading + hydrus.solute_names(width)
    if odd:
        raise InputError(
            f"line {profile.rows[0].number}: its last {width} values do not divide between Conc "
            "and Sorb; pair the first of them with --column Conc1=SPECIES, and so on"
        )
    sorbed = [f"Sorb{number}" for number in range(1, solutes + 1)]
    return leading + hydrus.solute_names(solutes) + sorbed

"""HYDRUS-1D's output. Its solutes follow the order of the case's species.

NOD_INF.OUT has a profile for each time printed, with a row for each node.

OBS_NODE.OUT has a row for each time, with a group of columns for each node observed. Some versions
wrap every line after ten nodes. A node's number has three digits, so that one from 1000 on is
written as Node(***).
"""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from cases import Case, InputError
from cases.errors import located, shown, unknown
from cases.files import numerals
from cases.files.rows import Row, part_fields
from cases.files.sheets import Sheet
from cases.model.fields import Array

from .numbers import number_rows, rounding_of_each
from .options import ReadOptions
from .result_file import ResultFile
from .samples import Origin, Origins, Samples, match_species

# What both files have in common -------------------------------------------------------------------

_HEAD_LETTERS = 100_000  # room for the title, and for the header of any number of nodes
_UNITS = re.compile(r"^[ \t]*units:(.*)", re.I | re.M)
_UNIT = re.compile(r"\b([LTM]) *= *([^\W\d]+)")
_TOUCHING = re.compile(r"-(?<=\d-)")
_EXPONENT = re.compile(r"[ED][+-]?\d\d|\d[+-]\d{3}", re.I)


class Units(NamedTuple):
    """The units that the header states. Each is empty if it does not."""

    length: str
    time: str
    mass: str

    def of_solute(self, index: int) -> Origin:
        """The unit of mass is only a label in HYDRUS, and often left at its default.

        So concentrations are in whatever unit they were put in, and are not converted.
        """
        note = f" (the header's M = {self.mass} is not used)" if self.mass else ""
        return Origin(f"column 'Conc{index + 1}'{note}")


class Line(NamedTuple):
    number: int
    text: str


def _units_of(text: str) -> Units:
    line = _UNITS.search(text[:_HEAD_LETTERS])
    stated = dict(_UNIT.findall(line[1])) if line else {}
    return Units(*(stated.get(letter, "") for letter in "LTM"))


def _refuse_options(options: ReadOptions, *names: str) -> None:
    """Refuses options that would say again what the file says."""
    for name in names:
        if getattr(options, name):
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} does not apply: this HYDRUS file says that itself")


def _content_lines(text: str) -> Iterator[Line]:
    """Each line but for blanks, comments and the "end" that closes a table."""
    for number, line in enumerate(text.split("\n"), 1):
        content = line.strip()
        if content and content[0] not in "#!" and content.lower() != "end":
            yield Line(number, content)


def cells_of(line: Line) -> list[str]:
    return part_fields(line.text).split()


def _printed_cells(rows: Sequence[Line], column: int) -> list[str]:
    """The cells of one of the first columns, as text."""
    cells = [cell for row in rows for cell in row.text.split(maxsplit=column + 1)[: column + 1]]
    text = " ".join(cells)
    if "*" not in text and not _TOUCHING.search(text):
        return cells[column :: column + 1]
    return [cells_of(row)[column] for row in rows]


def _require_whole_last_number(text: str, rows: Sequence[Line]) -> None:
    """A file that stops in mid-line may have lost the exponent that the row above has."""
    if len(rows) > 1 and text.endswith(rows[-1].text):
        above, last = (row.text.split()[-1] for row in rows[-2:])
        if _EXPONENT.search(above) and not _EXPONENT.search(last):
            raise InputError(f"line {rows[-1].number}: the file is cut short, inside this row")


def _columns_of(
    names: list[str], rows: Sequence[Line], finite: Sequence[int], others: Sequence[int]
) -> dict[int, Array]:
    """The numbers of these columns. Any other may have overflowed its field."""
    if not rows:
        raise InputError("there are no rows below the header")
    try:
        table = number_rows([row.text for row in rows], [row.number for row in rows], len(names))
        if np.isfinite(table[:, list(finite)]).all():
            return {column: table[:, column] for column in (*finite, *others)}
    except InputError:
        pass  # cell by cell, the fault is either named or found to lie in a column of no use
    sheet = _sheet_of(names, [Row(row.number, cells_of(row)) for row in rows])
    return {column: sheet.numbers(column, finite=column in finite) for column in (*finite, *others)}


def _sheet_of(names: list[str], rows: list[Row]) -> Sheet:
    for line, cells in rows:
        if len(cells) != len(names):
            message = f"line {line}: {len(cells)} values, but {len(names)} are expected"
            if "**" in "".join(cells):
                message += "; asterisks are a Fortran field that overflowed"
            raise InputError(message)
    every_cell = ((line, cell) for line, cells in rows for cell in cells)
    return Sheet(names, rows, numerals.decimal_mark(every_cell, None))


def _solute_names(count: int) -> list[str]:
    return [f"Conc{number}" for number in range(1, count + 1)]


def _species_of_solutes(
    count: int, file: ResultFile, case: Case, options: ReadOptions
) -> dict[int, str]:
    """The species of each solute that is graded, by the solute's index from 0."""
    if not count:
        raise InputError(
            "there are no concentrations in this file; it is from a run without solutes"
        )
    if options.columns:
        paired = {
            _solute_index(name, count): match_species(case, species)
            for name, species in options.columns.items()
        }
        ignored_names = {_full_name(name) for name in options.ignore}
        left = [name for index, name in enumerate(_solute_names(count)) if index not in paired]
        if unused := [name for name in left if name not in ignored_names]:
            file.warn(f"columns not graded: {', '.join(unused)}")
        return paired
    if count == 1 and options.species:
        return {0: match_species(case, options.species)}
    if count != len(case.species):
        raise InputError(
            f"the file has {count} solutes and the case {len(case.species)} species; "
            "pair them with --column Conc1=SPECIES"
        )
    ignored = {_solute_index(name, count) for name in options.ignore}
    return {index: species for index, species in enumerate(case.species) if index not in ignored}


def _solute_index(name: str, count: int) -> int:
    names = _solute_names(count)
    if _full_name(name) not in names:
        raise unknown("solute", name, names)
    return names.index(_full_name(name))


def _full_name(name: str) -> str:
    """The user may call the second solute Conc2 or 2, and the first also Conc."""
    return "Conc" + (name.lower().removeprefix("conc") or "1")


# NOD_INF.OUT --------------------------------------------------------------------------------------

_TIME = re.compile(r"time:\s*(\S+)", re.I)
_PROFILE_HEADER = re.compile(r"^[ \t]*node[ \t]+depth[ \t]+head\b", re.I | re.M)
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


def recognise_nod_inf(file: ResultFile) -> bool:
    return bool(_PROFILE_HEADER.search(file.text[:_HEAD_LETTERS]))


def read_nod_inf(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    _refuse_options(options, "t", "t_column", "x_column", "x")
    profiles = _profiles(file.text)
    _require_whole(profiles, file.text)
    units = _units_of(file.text)
    axes = Origin("the 'Time:' lines", units.time), Origin("column 'Depth'", units.length)
    species_by_count: dict[int, dict[int, str]] = {}
    found = []
    for profile in profiles:
        with located(f"the profile at time {profile.time:g}"):
            x, x_rounding, solutes = _depths_and_solutes(
                profile, all_are_solutes=bool(options.columns)
            )
        if (options.x_scale or 1) < 0 and not options.x_offset:
            x = -x  # that scale asks for depths the right way up, which these already are
        t = np.full(x.size, profile.time)
        lines = np.array([row.number for row in profile.rows])
        if (count := len(solutes)) not in species_by_count:
            species_by_count[count] = _species_of_solutes(count, file, case, options)
        for solute, species in species_by_count[count].items():
            origins = Origins(*axes, units.of_solute(solute))
            roundings = profile.time_rounding, x_rounding
            found.append(Samples(species, t, x, solutes[solute], lines, origins, *roundings))
    return found


def _node_depths(file: ResultFile) -> dict[str, Depth]:
    """The depth of each node, by its number, in the first profile."""
    first = _profiles(file.text)[0]
    depths, rounding, _ = _depths_and_solutes(first, all_are_solutes=True)
    origin = Origin(f"the depths in {file.path.name}", _units_of(file.text).length)
    nodes = _printed_cells(first.rows, _NODE_COLUMN)
    return {
        node: Depth(depth, error, origin)
        for node, depth, error in zip(nodes, depths, rounding, strict=True)
    }


def _profiles(text: str) -> list[_Profile]:
    profiles: list[_Profile] = []
    for line in _content_lines(text):
        holds_units = line.text.startswith("[")
        if match := _TIME.fullmatch(line.text):
            time = numerals.parse(match[1])
            if time is None:
                raise InputError(f"line {line.number}: the time {shown(match[1])} is not a number")
            profiles.append(_Profile(time, rounding_of_each([match[1]])[0], [], []))
        elif _PROFILE_HEADER.match(line.text):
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
    _require_whole_last_number(text, last)
    if 0 < len(last) < len(first) and text.rstrip().endswith(last[-1].text):
        raise InputError(
            f"line {last[-1].number}: the last profile has {len(last):,} of the "
            f"{len(first):,} nodes; the file is cut short"
        )


def _depths_and_solutes(
    profile: _Profile, all_are_solutes: bool
) -> tuple[Array, Array, list[Array]]:
    """The distances below node 1, their rounding, and the values of each solute."""
    names = _column_names(profile, all_are_solutes)
    solutes = [index for index, name in enumerate(names) if name.startswith("Conc")]
    columns = _columns_of(names, profile.rows, [_DEPTH_COLUMN], solutes)
    heights = columns[_DEPTH_COLUMN]  # HYDRUS counts upwards
    at_node_one = heights[np.array(_printed_cells(profile.rows, _NODE_COLUMN)) == "1"]
    surface = at_node_one[0] if at_node_one.size else 0.0
    rounding = rounding_of_each(_printed_cells(profile.rows, _DEPTH_COLUMN))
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
    width = max(len(cells_of(profile.rows[0])) - first, 0) if profile.rows else 0
    solutes, odd = divmod(width, 2)
    has_sorbed = any(name.startswith("sorb") for name in folded)
    if not has_sorbed or width == 1 or (odd and all_are_solutes):
        return leading + _solute_names(width)
    if odd:
        raise InputError(
            f"line {profile.rows[0].number}: its last {width} values do not divide between Conc "
            "and Sorb; pair the first of them with --column Conc1=SPECIES, and so on"
        )
    sorbed = [f"Sorb{number}" for number in range(1, solutes + 1)]
    return leading + _solute_names(solutes) + sorbed


# OBS_NODE.OUT -------------------------------------------------------------------------------------

_NODE = re.compile(r"node\s*\(\s*(\d+|\*+)\s*\)", re.I)
_HISTORY_HEADER = re.compile(r"^[ \t]*time[ \t]+h[ \t]+theta\b", re.I | re.M)
_WRAPPED_HEADER = re.compile(r"h[ \t]+theta\b", re.I)
_AROUND_NODE_NUMBER = re.compile(r"node|[()\s]", re.I)
_OVERFLOWING = re.compile(r"[1-9]\d{3,}|\*+")


class _Table(NamedTuple):
    nodes: list[str]
    header: list[str]
    rows: list[Line]


def recognise_obs_node(file: ResultFile) -> bool:
    head = file.text[:_HEAD_LETTERS]
    return bool(_HISTORY_HEADER.search(head) and _NODE.search(head))


def read_obs_node(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    _refuse_options(options, "t", "t_column", "x_column")
    table = _table(file.text)
    solutes = _solute_columns(table)
    species = _species_of_solutes(len(solutes[0]), file, case, options)
    graded = [node_columns[solute] for node_columns in solutes for solute in species]
    columns = _columns_of(table.header, table.rows, [0], graded)
    t, t_rounding = columns[0], rounding_of_each(_printed_cells(table.rows, 0))
    lines = np.array([row.number for row in table.rows])
    units = _units_of(file.text)
    t_origin = Origin("column 'time'", units.time)

    found = []
    for depth, node_columns in zip(_depths(table.nodes, file, options), solutes, strict=True):
        x = np.full(t.size, depth.value)
        for solute, name in species.items():
            values = columns[node_columns[solute]]
            origins = Origins(t_origin, depth.origin, units.of_solute(solute))
            found.append(Samples(name, t, x, values, lines, origins, t_rounding, depth.rounding))
    return found


def _table(text: str) -> _Table:
    nodes: list[str] = []
    header: list[str] = []
    lines: list[Line] = []
    continues_nodes = False
    for line in _content_lines(text):
        if _HISTORY_HEADER.match(line.text):
            header = line.text.split()
        elif header and not lines and _WRAPPED_HEADER.match(line.text):
            header += line.text.split()
        elif header:
            lines.append(line)
        elif named := _NODE.findall(line.text):
            nodes = nodes + named if continues_nodes else named
            continues_nodes = not _NODE.sub("", line.text).strip()  # else it is in the title
    if not header or not nodes:
        raise InputError("there is no header 'time h theta' with 'Node( 1)' or the like above it")
    rows = _unwrapped(lines, len(header))
    _require_whole_last_number(text, lines)
    return _Table(nodes, header, rows)


def _unwrapped(lines: list[Line], width: int) -> list[Line]:
    """The rows of a table whose lines are wrapped. Every row takes as many as the first."""
    totals = accumulate(len(cells_of(line)) for line in lines[:width])
    count = next((count for count, total in enumerate(totals, 1) if total == width), 1)
    if count == 1:
        return lines
    groups = (lines[start : start + count] for start in range(0, len(lines), count))
    return [Line(group[0].number, " ".join(line.text for line in group)) for group in groups]


def _solute_columns(table: _Table) -> list[list[int]]:
    """The columns of the solutes, for each node. All nodes must have the same columns."""
    names = [name.lower() for name in table.header[1:]]
    per_node = len(names) // len(table.nodes)
    if names != names[:per_node] * len(table.nodes):
        raise InputError(
            f"the header's {len(names)} columns do not divide among the {len(table.nodes)} nodes "
            "named above it"
        )
    within = [index for index in range(per_node) if names[index].startswith("conc")]
    return [[start + index for index in within] for start in range(1, len(names) + 1, per_node)]


def _depths(nodes: list[str], file: ResultFile, options: ReadOptions) -> list[Depth]:
    """The file has node numbers alone. Depths are given, or come from the NOD_INF.OUT beside it."""
    depths = _given_depths(nodes, file, options)
    missing = [order for order in range(len(nodes)) if order not in depths]
    if any("*" in nodes[order] for order in missing):
        raise InputError(
            "Node(***) is a node from 1000 on, whose number HYDRUS cannot print; "
            "give --position 1001=DEPTH or the like for each, in the order of the file"
        )
    if missing and (profiles := file.companion("NOD_INF.OUT")):
        with located(profiles.name):
            known = _node_depths(profiles)
        depths |= {order: known[nodes[order]] for order in missing if nodes[order] in known}
        file.warn(f"the depths of its nodes were taken from {profiles.path.name}")
    for order, node in enumerate(nodes):
        if order not in depths:
            raise InputError(
                f"the depth of node {node} is not in the file; "
                f"give --position {node}=DEPTH, or keep NOD_INF.OUT beside it"
            )
    return [depths[order] for order in range(len(nodes))]


def _given_depths(nodes: list[str], file: ResultFile, options: ReadOptions) -> dict[int, Depth]:
    """The user's depths, by each node's place in the file. A node may be 12, or Node(12)."""
    if options.x and len(options.x) != len(nodes):
        raise InputError(
            f"--x gives {len(options.x):,} positions, but the nodes are {', '.join(nodes)}"
        )
    depths = {order: Depth(x, 0.0, Origin("--x")) for order, x in enumerate(options.x)}
    unnumbered = [order for order, node in enumerate(nodes) if "*" in node]
    taken: list[str] = []
    for name, position in options.positions.items():
        node = _AROUND_NODE_NUMBER.sub("", name)
        if _OVERFLOWING.fullmatch(node) and node not in set(nodes) - {"***"} and unnumbered:
            orders = [unnumbered.pop(0)]
            taken.append(node)
        elif not (orders := [order for order, other in enumerate(nodes) if other == node]):
            raise unknown("node", node, nodes)
        depths |= dict.fromkeys(orders, Depth(position, 0.0, Origin("--position")))
    if len(taken) > 1:
        file.warn(f"the columns under Node(***) are taken for nodes {', '.join(taken)}, in turn")
    return depths

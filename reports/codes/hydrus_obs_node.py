"""HYDRUS-1D's OBS_NODE.OUT: a row for each time, with a group of columns for each node observed.

Some versions wrap every line after ten nodes. A node's number has three digits, so that one from
1000 on is written as Node(***).
"""

import re
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from cases import Case, InputError
from cases.errors import located, unknown

from . import hydrus
from .hydrus import Line
from .hydrus_nod_inf import Depth, node_depths
from .options import ReadOptions
from .printing import rounding_of_each
from .result_file import ResultFile
from .samples import Origin, Origins, Samples

_NODE = re.compile(r"node\s*\(\s*(\d+|\*+)\s*\)", re.I)
_HEADER = re.compile(r"^[ \t]*time[ \t]+h[ \t]+theta\b", re.I | re.M)
_WRAPPED_HEADER = re.compile(r"h[ \t]+theta\b", re.I)
_AROUND_NODE_NUMBER = re.compile(r"node|[()\s]", re.I)
_OVERFLOWING = re.compile(r"[1-9]\d{3,}|\*+")


class _Table(NamedTuple):
    nodes: list[str]
    header: list[str]
    rows: list[Line]


def recognise(file: ResultFile) -> bool:
    head = file.text[: hydrus.HEAD_LETTERS]
    return bool(_HEADER.search(head) and _NODE.search(head))


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    hydrus.refuse_options(options, "t", "t_column", "x_column")
    table = _table(file.text)
    solutes = _solute_columns(table)
    species = hydrus.species_of_solutes(len(solutes[0]), file, case, options)
    graded = [node_columns[solute] for node_columns in solutes for solute in species]
    columns = hydrus.columns_of(table.header, table.rows, [0], graded)
    t, t_rounding = columns[0], rounding_of_each(hydrus.printed_cells(table.rows, 0))
    lines = np.array([row.number for row in table.rows])
    units = hydrus.units_of(file.text)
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
    for line in hydrus.content_lines(text):
        if _HEADER.match(line.text):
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
    hydrus.require_whole_last_number(text, lines)
    return _Table(nodes, header, rows)


def _unwrapped(lines: list[Line], width: int) -> list[Line]:
    """Every row takes as many lines as the first."""
    totals = accumulate(len(hydrus.cells_of(line)) for line in lines[:width])
    count = next((count for count, total in enumerate(totals, 1) if total == width), 1)
    if count == 1:
        return lines
    groups = (lines[start : start + count] for start in range(0, len(lines), count))
    return [Line(group[0].number, " ".join(line.text for line in group)) for group in groups]


def _solute_columns(table: _Table) -> list[list[int]]:
    """For each node. The groups must be alike."""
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
            known = node_depths(profiles)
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
    """By each node's place in the file. The user may call a node 12, or Node(12)."""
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

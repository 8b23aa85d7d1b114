"""HYDRUS-1D's OBS_NODE.OUT: a row for each time, with a group of columns for each node observed."""

import re
import warnings

import numpy as np

from cases import Case, InputError, InputWarning
from cases.errors import located, unknown
from cases.files.sheets import Sheet

from . import hydrus
from .hydrus_nod_inf import node_depths
from .options import ReadOptions
from .result_file import ResultFile
from .samples import Samples

_NODE = re.compile(r"node\s*\(\s*(\d+)\s*\)", re.I)
_HEADER = re.compile(r"^[ \t]*time[ \t]+h[ \t]+theta\b", re.I | re.M)
_AROUND_NODE_NUMBER = re.compile(r"node|[()\s]", re.I)


def recognise(file: ResultFile) -> bool:
    return bool(_HEADER.search(file.text) and _NODE.search(file.text))


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    hydrus.refuse_options(options, "t", "t_column", "x_column")
    nodes, sheet = _nodes_and_sheet(file.text)
    t = sheet.numbers(0)
    depths = _depths(nodes, file, options)
    per_node = (len(sheet.names) - 1) // len(nodes)
    found = []
    for order, node in enumerate(nodes):
        first = 1 + order * per_node
        group = range(first, first + per_node)
        columns = [index for index in group if sheet.names[index].lower().startswith("conc")]
        x = np.full(t.size, depths[node])
        for solute, species in hydrus.species_of_solutes(len(columns), case, options).items():
            values = sheet.numbers(columns[solute], finite=False)
            found.append(Samples(species, t, x, values, sheet.lines))
    return found


def _nodes_and_sheet(text: str) -> tuple[list[str], Sheet]:
    nodes: list[str] = []
    header: list[str] = []
    rows = []
    for number, line in hydrus.content_lines(text):
        if _HEADER.match(line):
            header = line.split()
        elif header:
            rows.append(hydrus.row_of(number, line))
        else:
            nodes = _NODE.findall(line) or nodes
    beside_time = len(header) - 1
    if not nodes or beside_time % len(nodes):
        raise InputError(
            f"the header's {beside_time} columns do not divide among the {len(nodes)} nodes "
            "named above it"
        )
    return nodes, hydrus.sheet_of(header, rows)


def _depths(nodes: list[str], file: ResultFile, options: ReadOptions) -> dict[str, float]:
    """The file has node numbers alone. Depths are given, or come from the NOD_INF.OUT beside it."""
    depths = _given_depths(nodes, options)
    if len(depths) < len(nodes) and (profiles := file.companion("NOD_INF.OUT")):
        with located(profiles.name):
            depths = node_depths(profiles) | depths
        message = f"{file.path}: the depths of its nodes were taken from {profiles.path.name}"
        warnings.warn(message, InputWarning, stacklevel=2)
    for node in nodes:
        if node not in depths:
            raise InputError(
                f"the depth of node {node} is not in the file; "
                f"give --position {node}=DEPTH, or keep NOD_INF.OUT beside it"
            )
    return depths


def _given_depths(nodes: list[str], options: ReadOptions) -> dict[str, float]:
    """The user may call a node 12, or Node(12)."""
    depths = {}
    for name, position in options.positions.items():
        node = _AROUND_NODE_NUMBER.sub("", name)
        if node not in nodes:
            raise unknown("node", node, nodes)
        depths[node] = position
    if len(nodes) == 1 and len(options.x) == 1:
        depths.setdefault(nodes[0], options.x[0])
    return depths

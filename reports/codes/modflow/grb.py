"""MODFLOW 6's binary grid file.

Four lines of 50 bytes give the kind of grid, a version, and the number and length of the lines that
follow. Each of those defines a variable, as "DELR DOUBLE NDIM 1 120". Then come their values.
"""

import math
import re

import numpy as np

from cases import InputError
from cases.model.fields import Array

from .grid import Grid, structured_centres

_HEADER_BYTES = 200
_HEADER = re.compile(rb"GRID (\w+)\s+VERSION \d+\s+NTXT (\d{1,4})\s+LENTXT (\d{1,4})\s+")
_DEFINITION = re.compile(rb"(\w+) +(\w+) +NDIM +\d((?: +\d{1,10}){0,3})\s")
_TYPES = {b"INTEGER": "<i4", b"SINGLE": "<f4", b"DOUBLE": "<f8", b"CHARACTER": "u1"}


def parse(data: bytes) -> Grid:
    header = _HEADER.fullmatch(data[:_HEADER_BYTES])
    if not header:
        raise InputError("byte 0: this is not the header of MODFLOW 6's grid file")
    kind = header[1].decode()
    grids = {"DIS": _structured, "DISV": _layered, "DISU": _unstructured}
    if kind not in grids:
        raise InputError(f"its grid is {kind}, and only {', '.join(grids)} are read")
    variables = _Variables(data, int(header[2]), int(header[3]))
    with np.errstate(all="ignore"):
        grid = grids[kind](variables)
    if not all(np.isfinite(centres).all() for centres in grid.centres.values()):
        raise InputError("a cell's centre is not a number; the file is damaged")
    return grid


class _Variables:
    def __init__(self, data: bytes, count: int, line_bytes: int) -> None:
        self.arrays: dict[str, Array] = {}
        offset = _HEADER_BYTES + count * line_bytes
        for index in range(count):
            start = _HEADER_BYTES + index * line_bytes
            definition = _DEFINITION.match(data[start : start + line_bytes])
            if not definition or definition[2] not in _TYPES:
                raise InputError(f"byte {start:,}: no variable is defined; the file is damaged")
            name, dtype = definition[1].decode(), np.dtype(_TYPES[definition[2]])
            size = math.prod(int(length) for length in definition[3].split())
            if offset + size * dtype.itemsize > len(data):
                raise InputError(f"byte {len(data):,}: it ends before {name} does; it is cut short")
            self.arrays[name] = np.frombuffer(data, dtype, size, offset)
            offset += size * dtype.itemsize
        if offset != len(data):
            raise InputError(f"byte {offset:,}: more follows the last variable; it is damaged")

    def count(self, name: str) -> int:
        [count] = self.array(name, 1)
        if not 1 <= count < math.inf:
            raise InputError(f"{name} is {count:g}; the file is damaged")
        return int(count)

    def array(self, name: str, *shape: int) -> Array:
        if name not in self.arrays or self.arrays[name].size != math.prod(shape):
            raise InputError(f"it has no {name} of {math.prod(shape):,} values")
        return self.arrays[name].astype(float).reshape(shape)


def _structured(variables: _Variables) -> Grid:
    shape = tuple(variables.count(name) for name in ("NLAY", "NROW", "NCOL"))
    widths = variables.array("DELR", shape[2]), variables.array("DELC", shape[1])
    return Grid(shape, structured_centres(*widths, _thicknesses(variables, shape)))


def _layered(variables: _Variables) -> Grid:
    layers, cells = variables.count("NLAY"), variables.count("NCPL")
    thicknesses = _thicknesses(variables, (layers, 1, cells))
    centres = {name: np.tile(plan, layers) for name, plan in _in_plan(variables, cells).items()}
    if layers > 1:
        centres["z"] = (thicknesses.cumsum(axis=0) - thicknesses / 2).ravel()
    return Grid(thicknesses.shape, centres)


def _unstructured(variables: _Variables) -> Grid:
    """Vertices are optional. Without them, only cells that lie one below the other have a place."""
    cells = variables.count("NODES")
    tops, bottoms = variables.array("TOP", cells), variables.array("BOT", cells)
    has_vertices = "VERTICES" in variables.arrays
    centres = _in_plan(variables, cells) if has_vertices else {}
    depths = tops.max() - (tops + bottoms) / 2
    if np.ptp(depths) and (has_vertices or np.allclose(tops[1:], bottoms[:-1], 1e-12, 0)):
        centres["z"] = depths
    return Grid((1, 1, cells), centres)


def _thicknesses(variables: _Variables, shape: tuple[int, ...]) -> Array:
    surfaces = [variables.array("TOP", 1, *shape[1:]), variables.array("BOTM", *shape)]
    return -np.diff(np.concatenate(surfaces), axis=0)


def _in_plan(variables: _Variables, cells: int) -> dict[str, Array]:
    """Distances along x and y from the edge of the grid on the side of the first cell."""
    vertices = variables.arrays.get("VERTICES", np.empty(0))
    corners = variables.array("VERTICES", max(vertices.size // 2, 1), 2)
    centres = {}
    for name, edges in zip("xy", corners.T, strict=True):
        along = variables.array(f"CELL{name.upper()}", cells)
        if np.ptp(along):
            centres[name] = along - edges.min() if along[0] <= along[-1] else edges.max() - along
    return centres

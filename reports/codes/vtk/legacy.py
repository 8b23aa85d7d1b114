"""VTK's legacy format (.vtk), through meshio."""

import contextlib
import io
import math
import re
from pathlib import Path

import numpy as np

from cases import InputError
from cases.model.fields import Array

from . import mesh
from .mesh import Mesh

SIGNATURE = b"# vtk DataFile Version"

# Lines that give sizes: a keyword's, and that of an array in a field.
_SIZES = re.compile(
    rb"^[ \t]*(POINTS|CELLS|CELL_TYPES|POINT_DATA|CELL_DATA|DIMENSIONS|[XYZ]_COORDINATES"
    rb"|LOOKUP_TABLE|COLOR_SCALARS|\S{1,256}(?=(?:[ \t]+\d+){2}[ \t]+[a-z]))[ \t]([^\n]*)",
    re.MULTILINE | re.IGNORECASE,
)
# meshio drops the field data of the whole grid, where the time is.
_TIME = re.compile(
    rb"^(TimeValue|TIME|t) +1 +1 +(double|float) *\r?\n", re.MULTILINE | re.IGNORECASE
)
# From version 5.1 on, the cells start with a list of offsets.
_CELLS = re.compile(
    rb"^[ \t]*CELLS[ \t]+(\d+)[ \t]+(\d+)[ \t\r]*\n(?:OFFSETS[ \t]+(\w+)[ \t\r]*\n)?",
    re.MULTILINE | re.IGNORECASE,
)
_LONGEST_NUMBER = 100  # bytes, with any padding


def read_mesh(path: Path, content: bytes) -> Mesh:
    meshio = mesh.import_meshio()
    with mesh.refusing_damage():
        _require_room(content)
        _require_sound_cells(content)
        with contextlib.redirect_stderr(io.StringIO()) as printed:
            grid = meshio.vtk.read(path)
        if complaint := " ".join(printed.getvalue().split()):
            raise InputError(f"part of this VTK file cannot be read ({complaint})")

        on_points: dict[str, Array] = {}
        on_cells: dict[str, Array] = {}
        for name, values in grid.point_data.items():
            on_points |= mesh.components(name, values, len(grid.points))
        sizes = [block.data.shape[1] for block in grid.cells for _ in range(len(block))]
        for name, parts in grid.cell_data.items():
            on_cells |= mesh.components(name, np.concatenate(parts), len(sizes))
        nodes = np.concatenate([np.empty(0, int), *(block.data.ravel() for block in grid.cells)])
        points = mesh.points_of(grid.points, 0.0, on_points)
        cells = mesh.cells_of(points, nodes, np.cumsum(sizes), on_cells)
        return Mesh(points, cells, mesh.time_of(_time(content)))


def is_text(content: bytes) -> bool:
    """The third line says so."""
    return b"".join(content.split(b"\n", 3)[2:3]).strip().upper() == b"ASCII"


def _require_room(content: bytes) -> None:
    """meshio allocates by the stated sizes, though each item takes at least a byte of the file."""
    after_title = len(b"".join(content.split(b"\n", 2)[:2])) + 2
    grid_points = 1
    for match in _SIZES.finditer(content, after_title):
        keyword = match[1].upper()
        sizes = [int(word) for word in match[2].split() if word.lstrip(b"+").isdigit()]
        count = max(sizes, default=0) if keyword == b"CELLS" else math.prod(sizes)
        if keyword.endswith(b"_COORDINATES"):
            grid_points *= count
        if (count := max(count, grid_points)) > len(content):
            raise InputError(
                f"byte {match.start():,}: {count:,} items are announced, but the file has only "
                f"{len(content):,} bytes; it is damaged or cut short"
            )


def _require_sound_cells(content: bytes) -> None:
    """meshio allocates for a polygon by its size or its offset, as the list of cells states it."""
    for match in _CELLS.finditer(content):
        offset_type, rest = match[3], content[match.end() :]
        count = int(match[1] if offset_type else match[2])
        if is_text(content):
            numbers = np.array(rest.split(maxsplit=count)[:count], dtype=np.int64)
        else:
            is_long = offset_type and offset_type.endswith((b"64", b"long"))
            numbers = np.frombuffer(rest, ">i8" if is_long else ">i4", count)
        sizes = np.diff(numbers, prepend=0) if offset_type else numbers
        if np.any((sizes < 0) | (numbers < 0) | (numbers > len(content))):
            raise InputError(f"byte {match.start():,}: the list of cells is damaged")


def _time(content: bytes) -> dict[str, Array]:
    if not (match := _TIME.search(content)):
        return {}
    dtype = np.dtype(">f8" if match[2].lower() == b"double" else ">f4")
    rest = content[match.end() : match.end() + _LONGEST_NUMBER]
    if is_text(content):
        return {match[1].decode(): np.array([float(rest.split()[0])], dtype)}
    return {match[1].decode(): np.frombuffer(rest, dtype, count=1)}

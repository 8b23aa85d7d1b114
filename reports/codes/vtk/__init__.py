"""VTK files, as finite-element codes write: one step (.vtu, .pvtu, .vtk) or a series (.pvd)."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from cases import Case, InputError
from cases.errors import located, shown
from cases.files import numerals
from cases.files.sheets import plain
from cases.files.unit_names import unit_in
from cases.model.fields import Array

from ..blocks import Block, Field, possible_axes, samples_of
from ..numbers import rounding_of_text
from ..options import ReadOptions
from ..result_file import ResultFile, doubt_last_number
from ..samples import Samples
from . import legacy, xml_files
from .mesh import Mesh, Sites, import_meshio, read_bytes

_AXES = "xyz"
_GHOSTS = "vtkGhostType"  # marks a copy of another part's point or cell, or a hidden one
_TIME_IN_NAME = re.compile(r"_ts_\d+_t_(\d+(?:\.\d+)?(?:e[+-]?\d+)?)\.p?vtu$")  # OpenGeoSys's
_NO_CONCENTRATION = re.compile(
    r"pressure|head|temperature|saturation|porosity|permeability|density|viscosity|velocity|flux"
    r"|flow_?rate|material|subdomain|^vtk|^p$",
    re.IGNORECASE,
)


def recognise(file: ResultFile) -> bool:
    head = file.head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return head.startswith(legacy.SIGNATURE) or (head.startswith(b"<") and b"<VTKFile" in head)


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    import_meshio()
    steps = [(time, parts) for time, parts in _steps(file) if parts]
    if not steps:
        raise InputError("it holds no values")
    nodes = np.concatenate([part.points.xyz for part in steps[0][1]])
    axes = possible_axes(list(nodes.T))
    blocks = [block for time, parts in steps for block in _blocks(time, parts, axes, case)]
    return samples_of(blocks, file, case, options)


def _steps(file: ResultFile) -> list[tuple[Field | None, list[Mesh]]]:
    """The time of each step, and its parts."""
    content = read_bytes(file.path)
    if content.lstrip(b"\xef\xbb\xbf \r\n").startswith(legacy.SIGNATURE):
        parts = [legacy.read_mesh(file.path, content)]
        if legacy.is_text(content) and not content[-1:].isspace():
            doubt_last_number(file)
        return [(_own_time(file.path, parts), parts)]
    root = xml_files.parse(content)
    if root.get("type") != "Collection":
        parts = _parts(root, file.path)
        return [(_own_time(file.path, parts), parts)]

    entries = root.findall("Collection/DataSet")
    steps = []
    for entry, time in zip(entries, _listed_times(entries), strict=True):
        path = _beside(file.path, entry.get("file", ""))
        with located(path.name):
            parts = _parts(xml_files.parse(read_bytes(path)), path)
        steps.append((time or _own_time(path, parts), parts))
    return steps


def _parts(root: Element, path: Path) -> list[Mesh]:
    if root.get("type") != "PUnstructuredGrid":
        return xml_files.pieces(root)
    parts = []
    for piece in root.findall("*/Piece"):
        source = _beside(path, piece.get("Source", ""))
        with located(source.name):
            parts += xml_files.pieces(xml_files.parse(read_bytes(source)))
    return parts


def _beside(path: Path, name: str) -> Path:
    if not name:
        raise InputError("an entry names no file")
    return path.parent / name.replace("\\", "/")


def _listed_times(entries: Sequence[Element]) -> list[Field | None]:
    texts = [entry.get("timestep", "") for entry in entries]
    if not any(texts):
        return [None] * len(texts)
    values = [numerals.parse(text) for text in texts]
    if None in values:
        raise InputError(f"the timestep {shown(texts[values.index(None)])} is not a number")
    times = np.array(values)
    roundings = np.broadcast_to(rounding_of_text(texts, times), times.shape)
    return [
        Field("time", time, rounding=rounding, source="the collection's timesteps")
        for time, rounding in zip(times, roundings, strict=True)
    ]


def _own_time(path: Path, parts: Sequence[Mesh]) -> Field | None:
    if parts and parts[0].time:
        return parts[0].time
    if match := _TIME_IN_NAME.search(path.name):
        time = float(match[1])
        rounding = rounding_of_text([match[1]], time)
        return Field("time", time, rounding=rounding, source="the file's name")
    return None


def _blocks(time: Field | None, parts: Sequence[Mesh], axes: list[int], case: Case) -> list[Block]:
    """One for the points and one for the cells, if they have data."""
    points = _joined([part.points for part in parts])
    cells = _joined([part.cells for part in parts])
    blocks = []
    for kind, sites in (("points", points), ("cells", cells)):
        if not sites.data:
            continue
        variables = [
            # What is given on both is graded on the points.
            Field(f"{name} (cells)", values.astype(float), auxiliary=True)
            if sites is cells and name in points.data
            else _variable(name, values, kind, case)
            for name, values in sites.data.items()
        ]
        coordinates = [_coordinate(sites, axis, kind, axis not in axes) for axis in range(3)]
        variables += [field for field in coordinates if field.auxiliary]
        along = [coordinates[axis] for axis in axes]
        place = kind if points.data and cells.data else None  # so that the two are one profile
        blocks.append(Block(variables, np.zeros(len(sites.xyz), int), time, along, place))
    return blocks


def _joined(parts: Sequence[Sites]) -> Sites:
    """Without ghosts, whose values another part holds."""
    parts = [part for part in parts if len(part.xyz)] or parts[:1]
    names = [name for name in parts[0].data if name != _GHOSTS]
    for part in parts:
        if odd := part.data.keys() - {_GHOSTS} ^ set(names):
            raise InputError(f"only some parts of the mesh have the array {min(odd)!r}")
    ghosts = [part.data.get(_GHOSTS, np.zeros(len(part.xyz))) for part in parts]
    real = np.concatenate(ghosts) == 0
    return Sites(
        np.concatenate([part.xyz for part in parts])[real],
        np.concatenate([part.rounding for part in parts])[real],
        {name: np.concatenate([part.data[name] for part in parts])[real] for name in names},
    )


def _variable(name: str, values: Array, kind: str, case: Case) -> Field:
    """Whole numbers, which are labels, and the state of the water are graded only on request."""
    bare, unit = name, ""
    if match := re.fullmatch(r"(.{1,200}?)[ _]?\[([^\[\]]*)\]", name):
        bare, unit = match[1], match[2].strip("-")
    aliases = [bare, re.sub(r"(?i)^(?:c|conc|concentration)[ _]", "", bare)]
    is_species = not {plain(alias) for alias in aliases}.isdisjoint(map(plain, case.species))
    is_other = values.dtype.kind != "f" or _NO_CONCENTRATION.search(name) is not None
    if not is_species:
        unit = unit or unit_in(name, "concentration")
    with np.errstate(invalid="ignore"):
        values = values.astype(float)
    source = f"{name!r} on the {kind}"
    return Field(name, values, unit, aliases, source=source, auxiliary=is_other and not is_species)


def _coordinate(sites: Sites, axis: int, kind: str, across: bool) -> Field:
    name = _AXES[axis]
    source = f"{name} of the " + ("cells' centres" if kind == "cells" else kind)
    rounding = sites.rounding[:, axis]
    return Field(name, sites.xyz[:, axis], rounding=rounding, source=source, auxiliary=across)

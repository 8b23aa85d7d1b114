"""VTK's XML files: unstructured grids (.vtu), and the lists of them (.pvtu, .pvd).

meshio decodes the arrays. It is handed them as the field data of a grid of one point, because
of a real grid it keeps only the last piece's cells, prints and skips what it does not know,
allocates by the cells' offsets, and can mistake one raw appended array for another.
"""

import base64
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from cases import InputError
from cases.model.fields import Array

from ..numbers import rounding_of_text
from . import mesh
from .mesh import Mesh

_APPENDED = re.compile(rb"(<AppendedData[^<>]{0,200}>)\s*_")
_COMPRESSORS = (None, "vtkZLibDataCompressor", "vtkLZMADataCompressor")
_NUMERIC = re.compile(r"Float|U?Int")
_ONE_POINT = """<Piece NumberOfPoints="1" NumberOfCells="1">
<Points><DataArray type="Float64" NumberOfComponents="3">0 0 0</DataArray></Points>
<Cells><DataArray type="Int64" Name="connectivity">0</DataArray>
<DataArray type="Int64" Name="offsets">1</DataArray>
<DataArray type="Int64" Name="types">1</DataArray></Cells></Piece>"""


def parse(content: bytes) -> Element:
    """The file's root, with any appended data moved into the arrays that it belongs to."""
    appended = b""
    if start := _APPENDED.search(content):
        end = content.rfind(b"</AppendedData>")
        if end < start.end():
            raise InputError(f"byte {len(content):,}: the file is cut short in its appended data")
        content, appended = content[: start.end(1)] + content[end:], content[start.end() : end]
    try:
        root = ElementTree.fromstring(content.lstrip())
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"this is no VTK file, or it is damaged or cut short: {error}") from None
    if root.tag != "VTKFile":
        raise InputError(f"this is no VTK file: it begins with <{root.tag}>")
    if start:
        with mesh.refusing_damage():
            _move_inline(root, appended, raw=b"raw" in start[1])
    return root


def _move_inline(root: Element, appended: bytes, raw: bool) -> None:
    arrays = root.findall(".//*[@format='appended']")
    starts = sorted({int(array.attrib["offset"]) for array in arrays})
    ends = dict(zip(starts, [*starts[1:], len(appended)], strict=False))
    for array in arrays:
        start = int(array.attrib["offset"])
        data = appended[start : ends[start]]
        array.text = (_as_base64(root, data) if raw else data).decode("ascii")
        array.set("format", "binary")


def _as_base64(root: Element, data: bytes) -> bytes:
    """Compressed data has a header, of three sizes and one for each block, encoded by itself."""
    if root.get("compressor") is None:
        return base64.b64encode(data)
    word = 8 if root.get("header_type") == "UInt64" else 4
    big_endian = root.get("byte_order") == "BigEndian"
    header = word * (3 + int.from_bytes(data[:word], "big" if big_endian else "little"))
    return base64.b64encode(data[:header]) + base64.b64encode(data[header:])


def pieces(root: Element) -> list[Mesh]:
    """Those of an unstructured grid."""
    if root.get("type") != "UnstructuredGrid":
        raise InputError(
            f"a VTK file of type {root.get('type')!r} cannot be read here; "
            "save it as an unstructured grid (.vtu)"
        )
    if root.get("compressor") not in _COMPRESSORS:
        raise InputError(f"{root.get('compressor')} cannot be read; save the file with zlib")
    stamps = [
        array
        for array in _arrays(root, "*/FieldData")
        if array.get("Name", "").casefold() in mesh.TIME_NAMES
    ]
    with mesh.refusing_damage():
        filled = [piece for piece in root.findall("*/Piece") if int(piece.attrib["NumberOfPoints"])]
        return [_piece(root, piece, stamps) for piece in filled]


def _piece(root: Element, piece: Element, stamps: list[Element]) -> Mesh:
    [coordinates] = _arrays(piece, "Points")
    on_points, on_cells = _arrays(piece, "PointData"), _arrays(piece, "CellData")
    topology = {array.get("Name"): array for array in _arrays(piece, "Cells")}
    links = [topology["connectivity"], topology["offsets"]] if on_cells else []
    decoded = _decode(root, [coordinates, *on_points, *on_cells, *links, *stamps])

    def columns(arrays: list[Element], count: int) -> dict[str, Array]:
        found: dict[str, Array] = {}
        for array in arrays:
            values = decoded[array]
            width = values[:1].size
            labels = [array.get(f"ComponentName{index}", "") for index in range(width)]
            found |= mesh.components(array.get("Name", ""), values, count, labels)
        return found

    xyz = decoded[coordinates]
    point_count, cell_count = (
        int(piece.attrib["NumberOfPoints"]),
        int(piece.attrib["NumberOfCells"]),
    )
    columns([coordinates], point_count)
    columns(links[1:], cell_count)
    points = mesh.points_of(xyz, _printed(coordinates, xyz), columns(on_points, point_count))
    nodes, ends = [decoded[array] for array in links] or [np.empty(0)] * 2
    cells = mesh.cells_of(points, nodes, ends, columns(on_cells, cell_count))
    time = mesh.time_of({array.attrib["Name"]: decoded[array] for array in stamps})
    return Mesh(points, cells, time)


def _arrays(parent: Element, section: str) -> list[Element]:
    arrays = parent.findall(f"{section}/DataArray")
    return [array for array in arrays if _NUMERIC.match(array.attrib.get("type", "Float"))]


def _decode(root: Element, arrays: Sequence[Element]) -> dict[Element, Array]:
    meshio = mesh.import_meshio()
    carrier = Element("VTKFile", root.attrib, version="1.0")
    grid = ElementTree.SubElement(carrier, "UnstructuredGrid")
    field_data = ElementTree.SubElement(grid, "FieldData")
    for index, array in enumerate(arrays):
        copy = ElementTree.SubElement(field_data, "DataArray", array.attrib, Name=str(index))
        copy.text = _content(array)
    grid.append(ElementTree.fromstring(_ONE_POINT))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "arrays.vtu")
        path.write_bytes(ElementTree.tostring(carrier))
        decoded = meshio.vtu.read(path).field_data
    return {array: decoded[str(index)] for index, array in enumerate(arrays)}


def _content(array: Element) -> str:
    """The numbers may stand before or after the elements that describe them."""
    return "".join([array.text or "", *(child.tail or "" for child in array)])


def _printed(array: Element, xyz: Array) -> Array | float:
    if array.get("format", "ascii") != "ascii":
        return 0.0
    return rounding_of_text(_content(array).split(), xyz.astype(float))

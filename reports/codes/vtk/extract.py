"""Reads meshes with VTK: their paths come pickled on standard input, and their arrays go out so.

This is a program of its own, because some damaged files make VTK end its process. It exits with
VTK's message at the first file that VTK complains of.
"""

import pickle
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import (
    VTK_FLOAT,
    vtkIdList,
    vtkLogger,
    vtkOutputWindow,
    vtkStringOutputWindow,
)
from vtkmodules.vtkIOLegacy import vtkDataSetReader
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

# What VTK puts before a message: the place in its source, and the address of the object.
_PREFIX = re.compile(r"^.*In .*, line \d+\n(?:\w+ \(\w+\): )?")
# If a legacy text file ends within an array, VTK leaves the rest of it unset, without a word. With
# this empty section after it, VTK meets a word in place of a number, and complains.
_END = b"\nFIELD end 0\n"


def read_mesh(path: str, messages: Any) -> Any:
    content = Path(path).read_bytes()
    if content.startswith(b"#"):
        if b"ASCII" in b"".join(content.split(b"\n", 3)[2:3]).upper():
            content += _END
        reader = vtkDataSetReader()
        reader.ReadFromInputStringOn()
        reader.SetBinaryInputString(content, len(content))
        reader.ReadAllScalarsOn()  # or else it keeps only the first
        reader.ReadAllVectorsOn()
    else:
        reader = vtkXMLGenericDataObjectReader()
        reader.SetFileName(path)
    reader.Update()
    if complaint := messages.GetOutput():
        sys.exit(_PREFIX.sub("", complaint.strip()).partition("\n")[0])
    mesh = reader.GetOutputDataObject(0)
    if mesh is None or not mesh.IsA("vtkDataSet"):
        sys.exit("it holds no single mesh")
    return mesh


def arrays_of(data: Any, count: int | None = None) -> dict[str, Any]:
    """The arrays of numbers, by name. Unnamed components of v are v_0, v_1, and so on."""
    found = {}
    for array in filter(None, map(data.GetArray, range(data.GetNumberOfArrays()))):
        name, values = str(array.GetName()), vtk_to_numpy(array)
        if count is not None and len(values) != count:
            sys.exit(f"the array {name!r} has {len(values):,} values, and needs {count:,}")
        if values.ndim == 1:
            found[name] = values
            continue
        for index, column in enumerate(values.T):
            found[str(array.GetComponentName(index) or f"{name}_{index}")] = column
    return found


def points_of(mesh: Any) -> Any:
    """The points, in the file's precision. An image has only a spacing, in double precision."""
    if mesh.IsA("vtkPointSet") and mesh.GetNumberOfPoints():
        return vtk_to_numpy(mesh.GetPoints().GetData())
    is_single = mesh.IsA("vtkRectilinearGrid") and mesh.GetXCoordinates().GetDataType() == VTK_FLOAT
    points = [mesh.GetPoint(index) for index in range(mesh.GetNumberOfPoints())]
    return np.array(points, np.float32 if is_single else float).reshape(-1, 3)


def cells_of(mesh: Any) -> list[list[int]]:
    """The indices of each cell's points."""
    ids, cells = vtkIdList(), []
    for cell in range(mesh.GetNumberOfCells()):
        mesh.GetCellPoints(cell, ids)
        cells.append([ids.GetId(corner) for corner in range(ids.GetNumberOfIds())])
    return cells


def main() -> None:
    messages = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(messages)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    for path in pickle.load(sys.stdin.buffer):
        mesh = read_mesh(path, messages)
        on_points = arrays_of(mesh.GetPointData(), mesh.GetNumberOfPoints())
        on_cells = arrays_of(mesh.GetCellData(), mesh.GetNumberOfCells())
        # A damaged file can state a grid of any size, which is safe to list only if it has values.
        points = points_of(mesh) if on_points or on_cells else np.empty((0, 3))
        cells = cells_of(mesh) if on_cells else []
        found = points, cells, on_points, on_cells, arrays_of(mesh.GetFieldData())
        sys.stdout.buffer.write(pickle.dumps(found))
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()

"""What is kept of a VTK mesh: where its points and cells lie, and the numbers on them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cases import InputError
from cases.extras import import_extra
from cases.model import limits
from cases.model.fields import Array

from ..blocks import Field
from ..numbers import rounding_of_binary

TIME_NAMES = ("timevalue", "time", "t")  # in the field data, for ParaView and for VisIt


@dataclass(frozen=True, eq=False)
class Sites:
    """Points, or the centres of cells. `xyz` and its `rounding` have a row for each."""

    xyz: Array
    rounding: Array
    data: Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Mesh:
    points: Sites
    cells: Sites
    time: Field | None


def import_meshio() -> Any:
    """Callers use its readers of single formats, since `meshio.read` exits on a bad file."""
    return import_extra("meshio", "vtk", "reading a VTK file")


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError("cannot be read: it is not a regular file")
        if path.stat().st_size > limits.FILE_BYTES:
            raise InputError(f"the file is larger than the limit of {limits.FILE_BYTES:,} bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None


@contextmanager
def refusing_damage() -> Iterator[None]:
    """meshio passes on whatever NumPy and its decoders raise, often without a message."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        raise InputError(f"this VTK file is damaged, or of an unknown kind ({cause})") from None


def components(
    name: str, values: Array, count: int, labels: Sequence[str] = ()
) -> dict[str, Array]:
    """An array with `count` rows, as named columns: "v_0", "v_1", ... if there are several."""
    if len(values) != count:
        raise InputError(f"the array {name!r} has {len(values):,} values, and needs {count:,}")
    if not count:
        return {}
    columns = values.reshape(count, -1).T
    if len(columns) == 1:
        return {name: columns[0]}
    names = labels if labels and all(labels) else [f"{name}_{i}" for i in range(len(columns))]
    return dict(zip(names, columns, strict=True))


def points_of(xyz: Array, printed: Array | float, data: Mapping[str, Array]) -> Sites:
    """`printed` is the rounding of coordinates that stood in the file as text."""
    if not np.isfinite(xyz).all():
        raise InputError("the coordinates of a point are not finite")
    rounding = np.maximum(rounding_of_binary(xyz), printed)
    missing = ((0, 0), (0, 3 - xyz.shape[1]))
    return Sites(np.pad(xyz.astype(float), missing), np.pad(rounding, missing), data)


def cells_of(points: Sites, nodes: Array, ends: Array, data: Mapping[str, Array]) -> Sites:
    """Each cell lies at the mean of its points. `ends` parts the list of `nodes` into cells."""
    if not data:
        return Sites(np.empty((0, 3)), np.empty((0, 3)), {})
    nodes, ends = nodes.ravel().astype(np.int64), ends.ravel().astype(np.int64)
    sizes = np.diff(ends, prepend=0)
    in_order = ends.min() > 0 and sizes.min() > 0 and ends[-1] == nodes.size
    if not in_order or nodes.min() < 0 or nodes.max() >= len(points.xyz):
        raise InputError("the cells do not fit the points; the file is damaged")

    def mean(values: Array) -> Array:
        return np.add.reduceat(values[nodes], ends - sizes) / sizes[:, None]

    return Sites(mean(points.xyz), mean(points.rounding), data)


def time_of(field_data: Mapping[str, Array]) -> Field | None:
    for name, values in field_data.items():
        if name.casefold() in TIME_NAMES and values.size == 1:
            rounding = rounding_of_binary(values).item()
            source = f"{name!r} in the field data"
            return Field("time", float(values.item()), rounding=rounding, source=source)
    return None

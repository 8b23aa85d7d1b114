"""From the history of each cell to samples: the species, the positions, and the inactive cells."""

import re
from dataclasses import dataclass, replace

import numpy as np

from cases import Case, InputError
from cases.model.fields import Array

from ..blocks import Block, Field
from ..mapping import samples_of
from ..options import ReadOptions
from ..result_file import ResultFile
from ..samples import Samples
from .grid import Grid

DISSOLVED = "CONCENTRATION"
_SPECIES_NUMBER = re.compile(r"3D(\d{3})", re.I)  # MT3D002.UCN, PHT3D002.UCN
_NO_VALUE = (1e30, -1e30)  # MODFLOW 6's inactive and dry cells, and the custom in MT3D
_SMALLEST_POSITIVE_MARK = 999.0  # a mark such as 0 or 1 cannot be told from a concentration
_MARK_PRECISION = 5e-5  # the observation file has five digits


@dataclass(frozen=True, eq=False)
class Histories:
    """`values` and `lines` are by cell and time. `names` are the cells', for `--position`."""

    quantity: str
    time: Field
    names: Array
    values: Array
    lines: Array | int = 0


@dataclass(frozen=True, eq=False)
class Placement:
    """The grid, the name of its file, and the index in it of each cell that has a history."""

    grid: Grid
    source: str
    indices: Array


def samples_of_cells(
    histories: Histories,
    placement: Placement | None,
    file: ResultFile,
    case: Case,
    options: ReadOptions,
) -> list[Samples]:
    active = _active(histories, placement, file)
    cells, steps = np.nonzero(active)
    if len(options.x) == histories.names.size:  # else it may leave the inactive cells out
        kept = active.any(axis=1) & ~np.isin(histories.names, list(options.ignore))
        options = replace(options, x=np.array(options.x)[kept].tolist())

    time = histories.time
    rounding = np.broadcast_to(time.rounding, active.shape[1:])
    number = _SPECIES_NUMBER.search(file.path.stem)
    variable = Field(
        histories.quantity,
        histories.values[active],
        aliases=("Conc",),
        source=f"the {histories.quantity.lower()} of each cell",
        number=int(number[1]) if number else None,
    )
    block = Block(
        [variable],
        np.broadcast_to(histories.lines, active.shape)[active],
        replace(time, values=np.asarray(time.values)[steps], rounding=rounding[steps]),
        _coordinates(placement, cells) if placement else (),
        histories.names[cells],
    )
    if not (block.coordinates or options.x or options.positions) and histories.names.size > 1:
        raise InputError(
            f"it gives no positions for its {histories.names.size:,} cells, and nor does a grid "
            "file beside it (MT3D's .CNF, MODFLOW 6's .grb); give them with --x START:STOP:COUNT, "
            f"or with --position {histories.names[0]}=X for each"
        )
    return samples_of([block], file, case, options)


def _active(histories: Histories, placement: Placement | None, file: ResultFile) -> Array:
    own = placement.grid.no_value if placement else ()
    marks = [*_NO_VALUE, *(mark for mark in own if mark < 0 or mark >= _SMALLEST_POSITIVE_MARK)]
    inactive = np.zeros(histories.values.shape, dtype=bool)
    for mark in marks:
        inactive |= np.isclose(histories.values, mark, rtol=_MARK_PRECISION, atol=0)
    if inactive.all():
        raise InputError("every cell is marked as inactive or dry")
    if inactive.any():
        first = histories.names[inactive.any(axis=1)][0]
        file.warn(
            f"{inactive.sum():,} values that mark inactive or dry cells are not graded; "
            f"the first is {histories.values[inactive][0]:g}, in cell {first}"
        )
    return ~inactive


def _coordinates(placement: Placement, cells: Array) -> list[Field]:
    found = []
    for axis, centres in placement.grid.centres.items():
        values = centres[placement.indices[cells]]
        source = f"the cell centres along {axis} in {placement.source}"
        found.append(Field(axis, values, rounding=values * placement.grid.precision, source=source))
    return found

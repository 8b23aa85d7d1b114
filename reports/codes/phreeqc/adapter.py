"""PHREEQC's TRANSPORT, with SURFACE for sorption and KINETICS for reactions."""

import sys
from pathlib import Path

from cases import Case

from ..adapter import Adapter, Run
from .column import column_of, has_flow
from .grids import grids
from .input_file import DRIVER, INPUT, OUTPUT, heading, input_text
from .obstacles import obstacle


def write(case: Case, cells: int, folder: Path) -> Run:
    column = column_of(case, cells)
    (folder / INPUT).write_text(input_text(case, column), encoding="ascii")
    (folder / DRIVER).write_bytes(Path(__file__).with_name(DRIVER).read_bytes())
    columns = {heading(index): name for index, name in enumerate(case.species)}
    reading = {"columns": columns, "x_column": "x", "t_column": "t"}
    return Run([sys.executable, DRIVER, INPUT], [OUTPUT], column.cells, reading)


def order(case: Case) -> float:
    """A mixing run lasts a time of order h^2, and a shift, if there is flow, one of order h.

    A flux inlet brings in a whole cell of water at once. That leaves an error of order h^(1/2) over
    the distance that it mixes in a step, also h^(1/2), which is h^(3/4) in the root mean square.
    """
    if not has_flow(case):
        return 2.0
    return 0.75 if case.inlet.type == "flux" else 1.0


ADAPTER = Adapter(
    name="phreeqc",
    title="PHREEQC",
    distribution="phreeqc",
    scheme="Mixing cells: a shift of one cell per step, then explicit mixing, split from reactions",
    obstacle=obstacle,
    grids=grids,
    write=write,
    order=order,
    norm="rms",  # the largest error, beside a flux inlet, falls only as h^(1/2)
)

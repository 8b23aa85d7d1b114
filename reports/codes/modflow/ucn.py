"""The binary concentrations of MT3DMS, MT3D-USGS and MODFLOW 6. Cells are numbered from 1."""

import re

import numpy as np

from cases import Case, InputError

from ..blocks import Field
from ..options import ReadOptions
from ..printing import rounding_of_binary
from ..result_file import ResultFile
from ..samples import Samples
from . import arrays
from .cells import DISSOLVED, Histories, Placement, samples_of_cells
from .companions import grid_beside

# MT3D001S.UCN has the same header as MT3D001.UCN, so that its name alone tells them apart.
_SORBED_FILE = re.compile(r"\d{3}_?S(?![A-Z])", re.I)
_DISSOLVED_TEXTS = (DISSOLVED, "CONCENTRATIONS", "CONC")


def recognise(file: ResultFile) -> bool:
    """Also a file that ends within its first header, to say what is wrong with it."""
    start = file.head[:48]
    is_cut = DISSOLVED.encode() in start and b"\0" in start
    return is_cut or arrays.layout_of(file.head) is not None


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    found = arrays.parse(arrays.read_bytes(file.path))
    quantity = _quantity(found, file, options)
    with np.errstate(all="ignore"):  # a damaged value may be a signalling NaN
        values = found.values.reshape(found.times.size, -1).T.astype(float)
        rounding = rounding_of_binary(found.times)
    time = Field("time", found.times.astype(float), rounding=rounding, source="each array's header")
    indices = np.arange(len(values))
    names = (indices + 1).astype(f"U{len(str(indices.size))}")

    suffix = ".grb" if found.from_modflow_6 else ".cnf"
    beside = grid_beside(file, suffix, lambda grid: grid.shape == found.values.shape[1:], options)
    placement = Placement(*beside, indices) if beside else None
    histories = Histories(quantity, time, names, values)
    return samples_of_cells(histories, placement, file, case, options)


def _quantity(found: arrays.Arrays, file: ResultFile, options: ReadOptions) -> str:
    """Anything but the dissolved concentration is graded only if `--column` names it."""
    quantity = found.text.upper()
    evidence = f"its header says that it holds {found.text}"
    if quantity in _DISSOLVED_TEXTS:
        if found.from_modflow_6 or not _SORBED_FILE.search(file.path.stem):
            return DISSOLVED
        quantity = "SORBED"
        evidence = "the S in its name is MT3D's mark of the sorbed or immobile phase"
    if quantity not in (name.upper() for name in options.columns):
        raise InputError(
            f"{evidence}, not the dissolved concentration; "
            f"--column {quantity}=SPECIES grades it all the same"
        )
    file.warn(f"{evidence}, and it is graded as a dissolved concentration")
    return quantity

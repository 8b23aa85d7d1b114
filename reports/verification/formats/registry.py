"""The formats that `verify` reads. A new one is a module beside this, and a line in `READERS`."""

from typing import Protocol

from cases import Case
from cases.model import fields

from . import amanzi, bare_array, comsol, excel, hydrus_nod_inf, hydrus_obs_node, npy, table, vtk
from .fehm import avsx, history, records
from .modflow import obs, ucn
from .options import ReadOptions
from .phreeqc import phast, selected_output
from .result_file import ResultFile
from .samples import Samples
from .tecplot import crunchflow, min3p, pflotran, pflotran_observations, standard


class Reader(Protocol):
    """The two functions of a format's module."""

    def recognise(self, file: ResultFile) -> bool:
        """Whether the file's content is in this format."""

    def read(self, file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
        """The values in the file's own units. A species may come in several parts."""


# The first to recognise a file reads it. Binary formats go first, since asking for the text of a
# binary file is an error. The table takes whatever is left, and so goes last.
READERS: dict[str, Reader] = {
    "ucn": ucn,
    "npy": npy,
    "excel": excel,
    "vtk": vtk,
    "pflotran": pflotran,  # the first for text, since it refuses binary Tecplot by name
    "pflotran-obs": pflotran_observations,
    "crunchflow": crunchflow,
    "min3p": min3p,
    "comsol": comsol,
    "mt3d-obs": obs,
    "fehm-history": history,
    "tecplot": standard,  # after the codes that write a dialect of it
    "fehm-records": records,
    "fehm-avsx": avsx,
    "amanzi": amanzi,
    "phast": phast,
    "phreeqc": selected_output,
    "hydrus-nod-inf": hydrus_nod_inf,
    "hydrus-obs-node": hydrus_obs_node,
    "array": bare_array,
    "table": table,
}


def format_of(file: ResultFile, options: ReadOptions) -> str:
    if options.reader is not None:
        return fields.choice("reader", options.reader, READERS)
    return next(name for name, reader in READERS.items() if reader.recognise(file))


def read_file(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    return READERS[format_of(file, options)].read(file, case, options)

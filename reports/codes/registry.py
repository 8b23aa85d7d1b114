"""The formats that `verify` reads. A new one is a module beside this, and a line in `READERS`."""

from dataclasses import replace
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

# The codes whose year is not the case's 365.25 days, by their sources. Amanzi's (Units.cc) and
# FEHM's (plot_new.f) are 365.25. The files of MODFLOW, MT3D, PHAST and OpenGeoSys state no unit.
_DAYS_IN_YEAR = {
    "pflotran": 365,  # units.F90, in which a month is a twelfth of that
    "pflotran-obs": 365,
    "crunchflow": 365,  # secyr, in the module params
    "min3p": 365,  # time_factor, in inittsgs.F90
    "hydrus-nod-inf": 365,  # tConv, in the input routines of HYDRUS-1D
    "hydrus-obs-node": 365,
}


def format_of(file: ResultFile, options: ReadOptions) -> str:
    if options.reader is not None:
        return fields.choice("reader", options.reader, READERS)
    return next(name for name, reader in READERS.items() if reader.recognise(file))


def read_file(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    format = format_of(file, options)
    found = READERS[format].read(file, case, options)
    if days := _DAYS_IN_YEAR.get(format):
        for index, samples in enumerate(found):
            origins = samples.origins._replace(t=samples.origins.t._replace(days_in_year=days))
            found[index] = replace(samples, origins=origins)
    return found

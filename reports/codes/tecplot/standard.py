"""Tecplot ASCII from any code: a zone for each time, or a variable that holds the time."""

import re

from cases import Case, InputError
from cases.errors import shown

from ..mapping import samples_of
from ..options import ReadOptions
from ..result_file import ResultFile
from ..samples import Samples
from .records import opening, whole_text
from .titles import times_of
from .variables import blocks_of, distinct, labelled, split_unit
from .zones import zones_of

_FIRST = re.compile(r"(title|filetype|variables) *=|zone\b", re.I)
_VARIABLES_OR_ZONE = re.compile(r'(^|")[ \t,]*(variables *=|zone(\s+\w+ *=))', re.I | re.M)
_UNITS = re.compile(r"^# *Units *:(.*)", re.I | re.M)
_LOGARITHM = re.compile(r"\blog(10)?\b", re.I)


def recognise(file: ResultFile) -> bool:
    lines = [line for line in opening(file).split("\n") if not line.startswith("#")]
    text = "\n".join(lines).replace("\t", " ")
    return bool(_FIRST.match(text) and _VARIABLES_OR_ZONE.search(text))


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    zones = zones_of(whole_text(file))
    unit = unit_in_comment(file)
    refuse_logarithms(unit, split_unit(zones[0].file_title)[1])
    times = times_of(zones, file)
    blocks = blocks_of(zones, times, lambda names: labelled(names, case, unit), case)
    return samples_of(blocks, file, case, options.by_name(distinct(zones[0].names)))


def unit_in_comment(file: ResultFile) -> str:
    match = _UNITS.search(opening(file))
    return match[1].strip() if match else ""


def refuse_logarithms(*units: str, remedy: str = "a file of the concentrations themselves") -> None:
    for unit in filter(_LOGARITHM.search, units):
        raise InputError(f"it holds logarithms ({shown(unit)}); give {remedy}")

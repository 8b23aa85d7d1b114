"""PFLOTRAN's snapshots: a Tecplot file for each time, which its title gives."""

import re
from collections.abc import Sequence
from dataclasses import replace

from cases import Case

from ..blocks import Field
from ..mapping import samples_of
from ..options import ReadOptions
from ..printing import rounding_of_text
from ..result_file import ResultFile
from ..samples import Samples
from .pflotran_names import TIME_UNITS, labels, unnumbered
from .records import opening, whole_text
from .variables import blocks_of, distinct
from .zones import Zone, zones_of

_TITLE = re.compile(r"(\d\.\d+E[+-]\d+) \[(\w+)\]")
_HEADER = re.compile(rf'TITLE = " *{_TITLE.pattern}"\nVARIABLES= ?" *(1-)?X \[m\]"')


def recognise(file: ResultFile) -> bool:
    return bool(_HEADER.match(opening(file)))


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    zones = zones_of(whole_text(file))
    times = [_time(zone) for zone in zones]
    written = {tuple(unnumbered(zone.names)): zone.names for zone in zones}

    def label(names: Sequence[str]) -> list[Field]:
        pairs = zip(labels(names, case), distinct(written[tuple(names)]), strict=True)
        return [replace(f, name=name, aliases=(*f.aliases, f.name)) for f, name in pairs]

    bare = [replace(zone, names=unnumbered(zone.names)) for zone in zones]
    blocks = blocks_of(bare, times, label, case)
    return samples_of(blocks, file, case, options.by_name(distinct(zones[0].names)))


def _time(zone: Zone) -> Field | None:
    if not (match := _TITLE.fullmatch(zone.file_title)):
        return None
    value, unit = float(match[1]), TIME_UNITS.get(match[2], match[2])
    rounding = rounding_of_text([match[1]], value)
    return Field("the title", value, unit, rounding=rounding, source="the title")

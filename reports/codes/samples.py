"""What a reader gives: the values of a species of the case, each with its time and position."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cases import Case, InputError
from cases.errors import unknown
from cases.files.sheets import may_hold_other, plain
from cases.model.fields import Array
from cases.units import DAYS_IN_YEAR


class Origin(NamedTuple):
    """Where some numbers came from, in words, such as "column 'Time [d]'" or "--x".

    `unit` is what the file states, as it spells it. Numbers that the user gave have none.
    """

    words: str = ""
    unit: str = ""
    days_in_year: float = DAYS_IN_YEAR


class Origins(NamedTuple):
    t: Origin = Origin()
    x: Origin = Origin()
    value: Origin = Origin()


@dataclass(frozen=True, eq=False)
class Samples:
    """Flat arrays of one length. `line` is where each value stands in the file, or else 0.

    Printing may have moved each time and position by as much as its rounding. `weighting` is a
    measured value's weight or standard deviation.
    """

    species: str
    t: Array
    x: Array
    value: Array
    line: Array
    origins: Origins = field(default_factory=Origins)
    t_rounding: Array | float = 0.0
    x_rounding: Array | float = 0.0
    weighting: Array | float = 1.0

    def __getitem__(self, chosen: Array) -> "Samples":
        return replace(
            self,
            t=self.t[chosen],
            x=self.x[chosen],
            value=self.value[chosen],
            line=self.line[chosen],
            t_rounding=np.broadcast_to(self.t_rounding, self.t.shape)[chosen],
            x_rounding=np.broadcast_to(self.x_rounding, self.x.shape)[chosen],
            weighting=np.broadcast_to(self.weighting, self.t.shape)[chosen],
        )


def match_species(case: Case, name: str) -> str:
    """The species of this name, or the only one that differs from it in letter case or padding."""
    if name in case.species:
        return name
    matches = [species for species in case.species if plain(species) == plain(name)]
    if len(matches) != 1:
        raise unknown("species", name, case.species)
    return matches[0]


def require_dissolved(header: str, species: str) -> None:
    """A column that is taken for a species must not be named for a part of it, as A_sorbed is."""
    if may_hold_other(header, species):
        raise InputError(
            f"column {header!r} may not hold {species}; "
            f"give --column '{header}={species}' if it does, or else --ignore it"
        )

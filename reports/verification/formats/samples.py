"""What a reader gives: the values of a species of the case, each with its time and position."""

from dataclasses import dataclass

from cases import Case
from cases.errors import unknown
from cases.files.sheets import plain
from cases.model.fields import Array


@dataclass(frozen=True, eq=False)
class Samples:
    """Flat arrays of one length. `line` is where each value stands in the file, or else 0."""

    species: str
    t: Array
    x: Array
    value: Array
    line: Array

    def __getitem__(self, chosen: Array) -> "Samples":
        return Samples(
            self.species, self.t[chosen], self.x[chosen], self.value[chosen], self.line[chosen]
        )


def match_species(case: Case, name: str) -> str:
    """The species of this name, or the only one that differs from it in letter case or padding."""
    if name in case.species:
        return name
    matches = [species for species in case.species if plain(species) == plain(name)]
    if len(matches) != 1:
        raise unknown("species", name, case.species)
    return matches[0]

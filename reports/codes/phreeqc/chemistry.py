"""The keywords that define the species and fill the cells.

Each species is an element of its own, without charge, so that no database acts on it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from string import ascii_lowercase

import numpy as np

from cases.model.fields import Array

# The manual's linear isotherm (example 19): so many sites that they never fill, and a K as small.
_LOG_SITES = 100
_REACTANT_MOLES = 1e6  # a reactant that runs out would stop its reaction


@dataclass(frozen=True, eq=False)
class Water:
    """A stretch of cells that are alike, each with 1 kg of water. Amounts are in mol/kgw."""

    cells: range
    retardation: Array
    matrix: Array
    initial: Array
    production: Array

    @property
    def reacting(self) -> list[int]:
        return [int(i) for i in np.flatnonzero(self.matrix.any(axis=1) | (self.production != 0))]


def element(species: int) -> str:
    """Spa, Spb, ...: an element's name takes no digits."""
    letters = ""
    species += 1
    while species:
        species, letter = divmod(species - 1, len(ascii_lowercase))
        letters = ascii_lowercase[letter] + letters
    return "Sp" + letters


def number(value: float) -> str:
    return f"{value:.15g}"


def definitions(waters: list[Water]) -> Iterator[str]:
    names = [element(species) for species in range(waters[0].initial.size)]
    yield "SOLUTION_MASTER_SPECIES"
    yield from (f"    {name} {name} 0 1 1" for name in names)
    yield "SOLUTION_SPECIES"
    for name in names:
        yield from (f"    {name} = {name}", "        -log_k 0", "        -gamma 0 0")

    sorbs = np.any([water.retardation > 1 for water in waters], axis=0)
    if sorbing := [(_site(index), names[index]) for index in np.flatnonzero(sorbs).tolist()]:
        yield f"# Linear sorption: a cell has (R - 1) 1e{_LOG_SITES} sites for each species."
        yield "SURFACE_MASTER_SPECIES"
        yield from (f"    {site} {site}" for site, _ in sorbing)
        yield "SURFACE_SPECIES"
        for site, name in sorbing:
            yield from (f"    {site} = {site}", "        -log_k 0")
            yield from (f"    {site} + {name} = {site}{name}", f"        -log_k -{_LOG_SITES}")

    if reacting := sorted({species for water in waters for species in water.reacting}):
        yield "# What a species gains: production, then a rate for each species that acts on it."
        yield "RATES"
        for species in reacting:
            yield from (f"Gain_{names[species]}", "    -start", "    10 rate = PARM(1)")
            parents = _parents(waters, species)
            for place, parent in enumerate(parents, 2):
                yield f'    {10 * place} rate = rate + PARM({place}) * TOT("{names[parent]}")'
            yield from (f"    {10 * (len(parents) + 2)} SAVE rate * TIME", "    -end")


def solution(cells: str, molalities: Iterable[float]) -> Iterator[str]:
    yield from (f"SOLUTION {cells}", "    -units mol/kgw")
    for species, molality in enumerate(molalities):
        yield f"    {element(species)} {number(molality)}"


def contents(water: Water, waters: list[Water]) -> Iterator[str]:
    cells = f"{water.cells[0]}-{water.cells[-1]}"
    yield from solution(cells, water.initial)
    if sorbing := np.flatnonzero(water.retardation > 1).tolist():
        yield from (f"SURFACE {cells}", f"    -equilibrate {water.cells[0]}", "    -no_edl")
        for species in sorbing:
            sites = (water.retardation[species] - 1) * 10.0**_LOG_SITES
            yield f"    {_site(species)} {number(sites)}"
    if water.reacting:
        yield f"KINETICS {cells}"
    for species in water.reacting:
        rates = water.matrix[species, _parents(waters, species)]
        yield f"    Gain_{element(species)}"
        yield f"        -formula {element(species)} 1"
        yield f"        -m0 {number(_REACTANT_MOLES)}"
        yield f"        -parms {' '.join(map(number, [water.production[species], *rates]))}"
    yield from ("USE solution none", "END")


def _site(species: int) -> str:
    return "Site" + element(species).removeprefix("Sp")


def _parents(waters: list[Water], species: int) -> list[int]:
    acts = np.any([water.matrix[species] != 0 for water in waters], axis=0)
    return [int(parent) for parent in np.flatnonzero(acts)]

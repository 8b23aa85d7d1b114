"""The linear equations of a column with stores, solved in a band as narrow as that without."""

from collections.abc import Callable

import numpy as np

from cases.model.fields import Array

from ..assembly.system import System
from ..stores.elimination import Elimination
from .banded import Band
from .substructures import Substructures, substructures
from .tridiagonal import Tridiagonals, parents_in_order

MANY_NODES = 200  # with fewer, the calls for each species cost more than one wide band

Water = Band | Substructures | Tridiagonals


def fastest_for(system: System) -> Water:
    """The fastest way to factorise the water's own equations in a time step."""
    if even := substructures(system):
        return even
    if system.grid.nodes >= MANY_NODES and (parents := parents_in_order(system.domain.model)):
        return Tridiagonals(system, parents)
    return Band(system.matrix, system.species_count)


def factorise(
    system: System,
    band: Water,
    factor: float,
    *,
    steady: bool = False,
    reactions: Callable[[Array], Array] = np.asarray,
) -> Callable[[Array], Array]:
    """A solver for  S - factor A,  where `band` is the water's own part of A.

    If `steady`, it is for -factor A, with rows of the identity where a value is given. `reactions`
    is applied to the stores' reaction matrices. The solver overwrites its argument, which has
    masses for the water, and then concentrations for the stores.
    """
    diagonal = 1 - system.free if steady else system.storage
    if not system.stores:
        return band.factorise(diagonal, factor)

    species, inertia = system.species_count, float(not steady)
    free = system.free.reshape(-1, species)
    rows = free if steady else np.ones(free.shape)
    blocks = np.zeros((len(free), species, species))
    eliminated = []
    for store in system.stores:
        reaction = reactions(store.equations.reaction)
        elimination = Elimination(store.equations, inertia, factor, reaction)
        blocks[store.nodes] += store.lengths[:, None, None] * elimination.uptake
        eliminated.append((store, elimination))
    solve_water = band.factorise(diagonal, factor, rows[:, :, None] * blocks * free[:, None, :])

    def solve(right: Array) -> Array:
        water, stored = right[: system.size], right[system.size :]
        sources = np.zeros(free.T.shape)
        for store, elimination in eliminated:
            sources[:, store.nodes] += elimination.source(store.of(stored)) * store.lengths
        water += (rows * sources.T).ravel()
        water[:] = solve_water(water)
        seen = np.ascontiguousarray((free * water.reshape(free.shape)).T)
        for store, elimination in eliminated:
            elimination.substitute(seen[:, store.nodes], store.of(stored))
        return right

    return solve

"""The part of a column that a plume from the inlet has reached. The clean rest needs no steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from ..assembly.system import System
from .condensed import MANY_NODES

# Of a typical concentration. The tightest step may err by 1e26 times as much.
_NEGLIGIBLE = 1e-40
_WIDENING = 1.3  # new equations cost about ten steps, and idle nodes their share of every step
_LEAST_GAIN = 1500  # unknowns; with fewer, the time of a step is mostly Python's own
_END_NODES = 2  # that are watched, since the condition at the end may hold the last near zero
_EIGENVALUE_ROUNDING = 1e-12  # of the fastest rate


@dataclass(frozen=True, eq=False)
class Reach:
    """`system` has the first nodes of the `whole` one, or all. Beyond them the state is zero."""

    whole: System
    system: System

    @classmethod
    def beyond(cls, whole: System, nodes: int) -> "Reach":
        """One that has room for a plume of so many nodes to move on."""
        least = max(_LEAST_GAIN * whole.grid.nodes // whole.unknowns, MANY_NODES)
        wider = max(int(_WIDENING * nodes), nodes + least)
        if wider + least > whole.grid.nodes:
            return cls(whole, whole)
        return cls(whole, whole.on_first(wider))

    @property
    def is_whole(self) -> bool:
        return self.system is self.whole

    def is_outgrown(self, state: Array, unit: float) -> bool:
        """Whether more than a negligible concentration has come to its end."""
        system = self.system
        at_end = state[system.size - _END_NODES * system.species_count : system.size]
        return max(map(abs, at_end.tolist())) > _NEGLIGIBLE * unit

    def part_of(self, values: Array) -> Array:
        """Its own among values whose last axis is that of the whole state."""
        return values if self.is_whole else values.take(self._places, axis=-1)

    def padded(self, values: Array) -> Array:
        """The reverse of `part_of`."""
        if self.is_whole:
            return values
        padded = np.zeros((*values.shape[:-1], self.whole.state_size))
        padded[..., self._places] = values
        return padded

    @cached_property
    def _places(self) -> Array:
        whole, system = self.whole, self.system
        water = np.arange(system.size)
        stored = [np.zeros(0, int)]
        for own, store in zip(system.stores, whole.stores, strict=False):
            stored.append(store.of(np.arange(whole.stores.size))[..., : own.lengths.size].ravel())
        unknowns = np.concatenate([water, whole.size + np.concatenate(stored)])
        flows = np.arange(3 * system.species_count)
        integrals = flows.size + unknowns[: system.total_count - flows.size]
        return np.concatenate([unknowns, whole.unknowns + flows, whole.unknowns + integrals])


def may_grow(model: Coefficients) -> bool:
    """Whether a negligible seed could come to matter: by a bound on all M, or at the outlet."""
    in_stores = [store.matrix for store in model.all_stores()]
    everywhere = np.array([*model.matrix, *in_stores, *(each.matrix for each in model.reservoirs)])
    bound = np.abs(everywhere).max(axis=0)
    np.fill_diagonal(bound, everywhere.max(axis=0).diagonal())
    by_reactions = np.linalg.eigvals(bound).real.max() > _EIGENVALUE_ROUNDING * np.abs(bound).max()
    outlet = model.outlet
    at_outlet = outlet and not outlet.reservoir and (outlet.a * outlet.b < 0).any()
    return bool(by_reactions or at_outlet)


def nodes_in_use(system: System, state: Array) -> int:
    """How many there are up to the last that holds anything, or has a source."""
    if any(source.end for source in system.domain.sources()):
        return system.grid.nodes
    species = system.species_count
    in_water, in_stores = state[: system.size] != 0, system.stored(state) != 0
    used = (in_water | (system.production != 0)).reshape(-1, species).any(axis=1)
    for store in system.stores:
        used[store.nodes] |= store.of(in_stores).any(axis=(0, 1, 2))
    return int(np.flatnonzero(used).max(initial=0)) + 1

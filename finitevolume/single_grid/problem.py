"""A problem as the grids see it, and its solution on any one of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cases.model.fields import Array
from cases.model.quantities import FLUXES
from cases.model.request import Request

from ..assembly.stores import store_unknowns
from ..assembly.system import BALANCE_ENTRIES, System
from ..grid.domain import Domain
from ..grid.grading import Grading
from ..grid.nodes import Grid
from ..sampling.contents import ContentSampler
from ..sampling.sampler import Sampler
from ..sampling.thin_layers import Profile
from ..stepping.bdf import Instant, StepTolerance, integrate
from ..stepping.budget import Budget, SteppingError
from ..stepping.steady import steady_state
from .scale import Scale

MOST_STORE_UNKNOWNS = 4_000_000  # about 800 MB of states


@dataclass(frozen=True, eq=False)
class GridSolution:
    """`values` has axes (time, point, species), and `mass_balance` (time, entry, species).

    NaN follows a `failure`. `rounding` is its largest effect at any time, by point and species.
    """

    values: Array
    rounding: Array
    mass_balance: Array
    initial_mass: Array
    nodes: int
    failure: str | None


@dataclass(frozen=True, eq=False)
class Problem:
    """`times` are positive and finite, or else inf alone. `time_tolerance` is the caller's."""

    request: Request
    domain: Domain
    times: Array
    points: Array
    scale: Scale
    budget: Budget
    time_tolerance: float | None

    @property
    def steady(self) -> bool:
        return bool(np.isinf(self.times[0]))

    @cached_property
    def grading(self) -> Grading:
        return Grading(self.domain, self.times)

    def store_unknowns(self, counts: Array, terms: int) -> int:
        """With `counts` cells by layer, and `terms` in each cell of a block."""
        return store_unknowns(self.domain.model, counts, self.grading.blocks._replace(terms=terms))

    def solve_on(self, grid: Grid, tolerance: StepTolerance) -> GridSolution:
        species = self.domain.species_count
        values = np.full((self.times.size, self.points.size, species), np.nan)
        balances = np.full((self.times.size, BALANCE_ENTRIES, species), np.nan)
        rounding = np.zeros((self.points.size, species))
        failure = None
        if self.store_unknowns(grid.counts, grid.blocks.terms) > MOST_STORE_UNKNOWNS:
            failure = f"the stores need more than {MOST_STORE_UNKNOWNS:,} unknowns"
            unknown = np.full(species, np.nan)
            return GridSolution(values, rounding, balances, unknown, grid.nodes, failure)

        system, sampler, with_uptake = self._set_up(grid)
        profiles = self._profiles(system, tolerance, with_uptake)
        try:
            for row, (profile, balance) in enumerate(profiles):
                values[row] = sampler(profile)
                balances[row] = balance
                rounding = np.maximum(rounding, sampler.rounding(profile))
        except SteppingError as error:
            failure = str(error)
        return GridSolution(values, rounding, balances, system.initial_mass(), grid.nodes, failure)

    def _set_up(self, grid: Grid) -> tuple[System, Sampler | ContentSampler, bool]:
        """The equations, the sampler, and whether that needs the stores' uptake."""
        quantity = self.request.quantity
        if quantity == "resident" or quantity in FLUXES:
            sampler = Sampler(self.domain, grid, self.points, quantity, self.grading.thin)
            system = System(self.domain, grid, quantity == "mass", sampler.needs_uptake)
            return system, sampler, sampler.needs_uptake
        system = System(self.domain, grid)
        return system, ContentSampler(system, self.points, quantity), False

    def _profiles(
        self, system: System, tolerance: StepTolerance, with_uptake: bool
    ) -> Iterator[tuple[Profile, Array | float]]:
        """The profile and the mass balance at each time. The latter is NaN at t = inf."""
        if self.steady:
            unknowns = steady_state(system, tolerance, self.budget)
            yield _profile(system, unknowns, np.zeros(unknowns.size), with_uptake), np.nan
            return
        quantity = self.request.quantity
        for row, instant in enumerate(integrate(system, self.times, tolerance, self.budget)):
            if quantity == "mass":
                profile = _integrated_profile(instant, self.times[row], with_uptake)
            else:
                rates = instant.rates() if quantity in FLUXES else np.zeros(system.unknowns)
                profile = _profile(system, instant.unknowns(), rates, with_uptake)
            yield profile, system.mass_balance(instant.state, instant.data)


def _profile(system: System, unknowns: Array, rates: Array, with_uptake: bool) -> Profile:
    stored = system.stored(unknowns)
    uptake = system.stores.uptake(stored, system.stored(rates)) if with_uptake else None
    return Profile(unknowns[: system.size], rates[: system.size], stored=stored, uptake=uptake)


def _integrated_profile(instant: Instant, age: float, with_uptake: bool) -> Profile:
    stores = instant.system.stores
    of_water, of_stores = instant.system.integrals(instant.state)
    uptake = stores.uptake(of_stores, instant.stored() - stores.initial) if with_uptake else None
    return Profile(of_water, rates=instant.concentrations(), age=age, uptake=uptake)

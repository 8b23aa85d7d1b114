"""A problem as the grids see it, and its solution on any one of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cases.model.fields import Array
from cases.model.request import Request

from ..assembly.system import BALANCE_ENTRIES, System
from ..grid.domain import Domain
from ..grid.grading import Grading
from ..grid.nodes import Grid
from ..sampling.sampler import Sampler
from ..sampling.thin_layers import Profile
from ..stepping.bdf import Instant, StepTolerance, integrate
from ..stepping.budget import Budget, SteppingError
from ..stepping.steady import steady_state
from .scale import Scale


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

    def solve_on(self, grid: Grid, tolerance: StepTolerance) -> GridSolution:
        quantity, species = self.request.quantity, self.domain.species_count
        system = System(self.domain, grid, integrals=quantity == "mass")
        sampler = Sampler(self.domain, grid, self.points, quantity, self.grading.thin)
        values = np.full((self.times.size, self.points.size, species), np.nan)
        balances = np.full((self.times.size, BALANCE_ENTRIES, species), np.nan)
        rounding = np.zeros((self.points.size, species))
        failure = None
        try:
            for row, (profile, balance) in enumerate(self._profiles(system, tolerance)):
                values[row] = sampler(profile)
                balances[row] = balance
                rounding = np.maximum(rounding, sampler.rounding(profile))
        except SteppingError as error:
            failure = str(error)
        return GridSolution(values, rounding, balances, system.initial_mass(), grid.nodes, failure)

    def _profiles(
        self, system: System, tolerance: StepTolerance
    ) -> Iterator[tuple[Profile, Array | float]]:
        """The profile and the mass balance at each time. The latter is NaN at t = inf."""
        if self.steady:
            values = steady_state(system, tolerance, self.budget)
            yield Profile(values, np.zeros(values.size)), np.nan
            return
        for row, instant in enumerate(integrate(system, self.times, tolerance, self.budget)):
            profile = self._profile(instant, self.times[row])
            yield profile, system.mass_balance(instant.state, instant.data)

    def _profile(self, instant: Instant, time: float) -> Profile:
        values = instant.concentrations()
        if self.request.quantity == "mass":
            integrals = instant.state[-values.size :]
            return Profile(integrals, rates=values, age=time)
        if self.request.quantity == "flux":
            return Profile(values, instant.rates())
        return Profile(values, np.zeros(values.size))

"""One solve on one grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cases.model.fields import Array
from cases.model.request import Request

from .domain import Domain
from .grading import Grading
from .grid import Grid
from .sampling import Sampler
from .scale import Scale
from .steady import steady_state
from .stepping import Budget, Moment, SteppingError, march
from .system import System
from .thin_layers import Profile


@dataclass(frozen=True, eq=False)
class Run:
    """`values` has axes (time, point, species), and `accounts` (time, entry, species).

    NaN follows a `failure`. `rounding` is its largest effect at any time, by point and species.
    """

    values: Array
    rounding: Array
    accounts: Array
    initial_mass: Array
    nodes: int
    failure: str | None


@dataclass(frozen=True, eq=False)
class Job:
    """`times` are positive and finite, or else inf alone."""

    request: Request
    domain: Domain
    times: Array
    points: Array
    budget: Budget
    scale: Scale

    @cached_property
    def grading(self) -> Grading:
        return Grading.of(self.domain, self.times)

    def run(self, grid: Grid, tolerance: float, unit: float, lenient: bool = False) -> Run:
        mass = self.request.quantity == "mass"
        system = System(self.domain, grid, integrals=mass)
        sampler = Sampler(self.domain, grid, self.points, self.request.quantity, self.grading.thin)
        values = np.full((self.times.size, self.points.size, system.width), np.nan)
        accounts, failure = np.full((self.times.size, 4, system.width), np.nan), None
        rounding = np.zeros(values.shape[1:])
        try:
            if np.isinf(self.times[0]):
                steady = steady_state(system, tolerance, unit, self.budget)
                profile = Profile(steady, np.zeros(steady.size))
                values[0], rounding[:] = sampler(profile), sampler.rounding(profile)
            else:
                moments = march(system, self.times, tolerance, unit, self.budget, lenient)
                for row, moment in enumerate(moments):
                    profile = self._profile(moment, self.times[row])
                    values[row] = sampler(profile)
                    rounding = np.maximum(rounding, sampler.rounding(profile))
                    accounts[row] = system.account(moment.state, moment.data)
        except SteppingError as error:
            failure = str(error)
        initial_mass = (system.storage * system.start).reshape(-1, system.width).sum(axis=0)
        return Run(values, rounding, accounts, initial_mass, grid.nodes, failure)

    def _profile(self, moment: Moment, time: float) -> Profile:
        values = moment.concentrations()
        if self.request.quantity == "mass":
            return Profile(moment.state[-values.size :], values, time)
        rates = moment.rates() if self.request.quantity == "flux" else np.zeros(values.size)
        return Profile(values, rates)

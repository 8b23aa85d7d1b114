"""One solve on one grid."""

from dataclasses import dataclass

import numpy as np

from cases.fields import Array
from cases.request import Request

from .domain import Domain
from .grid import Grid
from .sampling import Sampler
from .steady import steady_state
from .stepping import Budget, SteppingError, march
from .system import System


@dataclass(frozen=True, eq=False)
class Run:
    """`values` has axes (time, point, species), and `accounts` (time, entry, species). NaN follows a `failure`."""

    values: Array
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

    def run(self, grid: Grid, tolerance: float, unit: float, lenient: bool = False) -> Run:
        mass = self.request.quantity == "mass"
        system = System(self.domain, grid, integrals=mass)
        sampler = Sampler(self.domain, grid, self.points, self.request.quantity)
        values = np.full((self.times.size, self.points.size, system.width), np.nan)
        accounts, failure = np.full((self.times.size, 4, system.width), np.nan), None
        try:
            if np.isinf(self.times[0]):
                values[0] = sampler(steady_state(system, tolerance, unit, self.budget))
            else:
                for row, (state, data) in enumerate(march(system, self.times, tolerance, unit, self.budget, lenient)):
                    values[row] = sampler(state[-system.size :] if mass else system.concentrations(state, data))
                    accounts[row] = system.account(state, data)
        except SteppingError as error:
            failure = str(error)
        initial_mass = (system.storage * system.start).reshape(-1, system.width).sum(axis=0)
        return Run(values, accounts, initial_mass, grid.nodes, failure)

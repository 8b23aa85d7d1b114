"""A problem as the grids see it, and its solution on any one of them."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from cases.model.fields import Array
from cases.model.request import Request
from cases.progress import counted, still_working

from ..assembly.stores import store_unknowns
from ..assembly.system import BALANCE_ENTRIES
from ..grid.domain import Domain
from ..grid.grading import Grading
from ..grid.nodes import Grid
from ..sampling.reader import Reader
from ..stepping.bdf import Stepper, StepTolerance
from ..stepping.budget import Budget, SteppingError
from ..stepping.steady import steady_state
from ..superposition.convolution import convolve
from ..superposition.records import Record, take_apart
from .scale import Scale

_MOST_STORE_UNKNOWNS = 500_000  # about 1 GB, with the Jacobian and its factors
_PROGRESS_STOPS = 50  # even shares of the last time


@dataclass(frozen=True, eq=False)
class GridSolution:
    """`values` has axes (time, point, species), and `mass_balance` (time, entry, species).

    NaN follows a `failure`. `rounding` is its largest effect at any time, by point and species. It
    includes the error of the polynomials in a convolution.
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

    def stores_fit(self, counts: Array, terms: int) -> bool:
        """Whether memory allows `counts` cells by layer, and `terms` in each cell of a block."""
        blocks = self.grading.blocks._replace(terms=terms)
        return store_unknowns(self.domain.model, counts, blocks) <= _MOST_STORE_UNKNOWNS

    @cached_property
    def _inputs(self) -> tuple[Domain, list[Record]]:
        """Those that are stepped through, and the tables that are convolved."""
        return (self.domain, []) if self.steady else take_apart(self.domain, self.times)

    def solve_on(self, grid: Grid, tolerance: StepTolerance, main: bool = False) -> GridSolution:
        """The solution on one grid. A `main` run counts as progress, unlike a trial or a check."""
        species = self.domain.species_count
        readings = np.full(
            (self.times.size, (self.points.size + BALANCE_ENTRIES) * species), np.nan
        )
        if not self.stores_fit(grid.counts, grid.blocks.terms):
            too_many = "the stores need more than a gigabyte of memory"
            rounding, unknown = np.zeros(readings.shape[1]), np.full(species, np.nan)
            return self._solution(grid, readings, rounding, unknown, too_many)

        stepped, records = self._inputs
        reader = self._reader(grid, stepped)
        still_working()
        rounding = reader.rounding
        failure = None
        try:
            if not records or stepped.model.fed().any():
                self._step_through(reader, tolerance, readings, main)
            else:
                readings[:] = 0
            for record in records:
                added, lost = convolve(record, partial(self._reader, grid), tolerance, self.budget)
                readings += added
                rounding = rounding + lost
        except SteppingError as error:
            failure = str(error)
            if records:  # every time lacks the part of some table
                readings[:] = np.nan
        return self._solution(grid, readings, rounding, reader.system.initial_mass(), failure)

    def _reader(self, grid: Grid, domain: Domain) -> Reader:
        return Reader(domain, grid, self.points, self.request.quantity, self.grading.thin)

    def _step_through(
        self, reader: Reader, tolerance: StepTolerance, readings: Array, main: bool
    ) -> None:
        """Fill in the readings one by one, so that a failure leaves the earlier ones."""
        if self.steady:
            readings[0] = reader.at_rest(steady_state(reader.system, tolerance, self.budget))
            return
        last, row = self.times[-1], 0
        stepper = Stepper(reader.system, tolerance, self.budget, last)
        stops = np.union1d(self.times, np.linspace(0, last, _PROGRESS_STOPS + 1)[1:]).tolist()
        for time in counted(stops) if main else self.times:
            stepper.advance(time)
            if time == self.times[row]:
                readings[row] = reader.at(stepper)
                row += 1

    def _solution(
        self, grid: Grid, readings: Array, rounding: Array, initial: Array, failure: str | None
    ) -> GridSolution:
        species, points = self.domain.species_count, self.points.size
        values, balances = np.split(
            readings.reshape(self.times.size, -1, species), [points], axis=1
        )
        at_points = rounding.reshape(-1, species)[:points]
        return GridSolution(values, at_points, balances, initial, grid.nodes, failure)

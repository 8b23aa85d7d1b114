"""Time stepping by SciPy's BDF, restarted at each switch or kink of a source."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.integrate import BDF

from cases.model.fields import Array

from ..assembly.forcing import Forcing
from ..assembly.system import System
from . import newton
from .budget import Budget, SteppingError, step_cost, stores_cost
from .instant import Instant
from .reach import Reach, may_grow, nodes_in_use

TIGHTEST = 2.3e-14  # SciPy's own floor is 100 rounding units
USUAL_ERROR = 20.0  # tolerances: what the errors of all the steps usually add up to
_FIRST_STEP = 1e-3  # at most, of the time to the next switch, or in which a source changes
_STEPS_AHEAD = 10  # BDF keeps a step's length for several steps, so a relaxed tolerance ends early
_MOST_DOUBLINGS = 8  # of a relaxed tolerance


@dataclass(frozen=True)
class StepTolerance:
    """Each step may err by  relative x (unit + |c|),  where `unit` is a typical concentration.

    What goes wrong just after a switch is confined to a few cells, and has spread thin by the next
    output. A `relaxed` tolerance allows for that, and so takes fewer steps.
    """

    relative: float
    unit: float
    relaxed: bool = False


def cost_of_step(system: System) -> float:
    species, stores = system.species_count, len(system.domain.model.all_stores())
    return step_cost(system.size, species) + stores_cost(system.stores.size, species, stores)


def integrate(
    system: System, times: Array, tolerance: StepTolerance, budget: Budget
) -> Iterator[Instant]:
    """The solution at each of the increasing times."""
    stepper = Stepper(system, tolerance, budget, times[-1])
    state = system.initial_state()
    starts = system.domain.switches(times[-1])
    firsts = np.searchsorted(times, [*starts, times[-1]], side="right")
    for number, (start, stop) in enumerate(zip(starts, [*starts[1:], times[-1]], strict=True)):
        horizon = min(times[firsts[number]], stop) - start
        stepper.restart(state, start, stop - start, horizon)
        for time in times[firsts[number] : firsts[number + 1]]:
            yield stepper.instant(time - start)
        state = stepper.final_state()


class _Outgrown(Exception):
    """Breaks off a step that carries the plume out of its reach. Its argument is the step's end."""


class Stepper:
    """BDF over one interval between two switches after another, with time measured from the first.

    Progress is the share of `until` that has been reached.
    """

    def __init__(
        self, system: System, tolerance: StepTolerance, budget: Budget, until: float
    ) -> None:
        size = system.state_size
        self._system, self._budget, self._until = system, budget, until
        self._cost = cost_of_step(system)
        self._relaxed = tolerance.relaxed
        self._relative, self._unit = tolerance.relative, tolerance.unit
        # Running totals take no part in the error control.
        self._absolute = np.full(size, np.inf)
        self._absolute[np.flatnonzero(system.free)] = tolerance.relative * tolerance.unit
        system.stored(self._absolute)[:] = tolerance.relative * tolerance.unit
        self._reach, self._may_grow = Reach(system, system), may_grow(system.domain.model)
        self._newton_step: newton.NewtonStep | None = None
        if newton.hooks_work():
            self._jacobian = sparse.csc_array((size, size))
        else:
            self._jacobian = system.jacobian()

    def restart(self, state: Array, start: float, length: float, horizon: float) -> None:
        """Begin at the switch at `start`. `horizon` is the time to the next output or switch."""
        system = self._system
        self._start, self._horizon = start, horizon
        self._forcing = forcing = Forcing(system.domain, start)
        if forcing.impulses.any():
            state = state + system.jump(forcing.impulses)

        def rate(elapsed: float, state: Array) -> Array:
            return system.rate(state, forcing(elapsed))

        source_time = 1 / forcing.fastest if forcing.fastest else np.inf
        allowed = self._absolute + self._relative * np.abs(state)
        self._first_step = _first_step(rate, state, allowed, _FIRST_STEP * min(length, source_time))
        self._relaxation = 1.0
        self._solver = BDF(
            rate,
            0.0,
            state,
            length,
            rtol=self._relative,
            atol=self._absolute,
            jac=self._jacobian,
            first_step=self._first_step,
        )
        if newton.hooks_work():
            newton.install(self._solver, self._corrected)
            self._begin_within_reach(state)

    def _begin_within_reach(self, state: Array) -> None:
        used = self._system.grid.nodes if self._may_grow else nodes_in_use(self._system, state)
        if self._newton_step is None or self._reach.system.grid.nodes < used:
            self._widen(used)
        newton.resume(self._solver, self._first_step, self._reach.part_of)
        self._set_tolerance()

    def _widen(self, nodes: int) -> None:
        self._reach = Reach.beyond(self._system, nodes)
        self._newton_step = newton.NewtonStep(self._reach.system, self._unit)

    def _corrected(
        self, time: float, predicted: Array, factor: float, history: Array
    ) -> tuple[Array, Array]:
        assert self._newton_step is not None
        state, correction = self._newton_step(self._forcing(time), predicted, factor, history)
        if not self._reach.is_whole and self._reach.is_outgrown(state, self._unit):
            raise _Outgrown(time)
        return state, correction

    @property
    def step_size(self) -> float:
        """That of the latest step."""
        return self._solver.step_size or self._first_step

    def instant(self, elapsed: float) -> Instant:
        """The solution at a time that is no earlier than the last one asked for."""
        while self._solver.t < elapsed:
            self._step()
        return Instant(self._reach, self._forcing, self._solver.dense_output(), elapsed)

    def final_state(self) -> Array:
        while self._solver.status == "running":
            self._step()
        return self._reach.padded(self._solver.y)

    def _step(self) -> None:
        solver, budget = self._solver, self._budget
        if self._relaxed:
            self._relax()
        budget.spend(self._cost)
        if message := self._step_within_reach():
            raise SteppingError(f"BDF stopped at t = {self._start + solver.t:g}: {message}")
        budget.report((self._start + solver.t) / self._until)

    def _step_within_reach(self) -> str | None:
        while True:
            try:
                return self._solver.step()
            except _Outgrown as step:
                self._take_in_more_nodes(*step.args)

    def _take_in_more_nodes(self, time: float) -> None:
        narrow = self._reach
        self._widen(narrow.system.grid.nodes)
        newton.resume(self._solver, time, lambda own: self._reach.part_of(narrow.padded(own)))
        self._set_tolerance()

    def _relax(self) -> None:
        """Set the tolerance of the next step."""
        solver = self._solver
        relaxation = _relaxation(solver.t + _STEPS_AHEAD * self.step_size, self._horizon)
        if relaxation != self._relaxation:
            self._relaxation = relaxation
            self._set_tolerance()

    def _set_tolerance(self) -> None:
        """BDF's norm is a root mean square, in which the unknowns beyond the reach count too."""
        share = self._reach.system.state_size / self._system.state_size
        factor = self._relaxation / math.sqrt(share)
        self._solver.rtol = self._relative * factor
        self._solver.atol = self._reach.part_of(self._absolute) * factor


# Dispersion smooths away an error made soon after a switch: within this share of the time to the
# next output, the tolerance is relaxed, by this power of how early it is.
_EARLY, _FORGETTING = 0.1, 0.6


def _relaxation(elapsed: float, horizon: float) -> float:
    """(horizon / (10 elapsed))^0.6, rounded down to a power of two, and at least 1.

    It is the same at every tolerance, or comparing two tolerances would not show what it costs.
    """
    earliness = _EARLY * horizon / elapsed
    if earliness <= 1:
        return 1.0
    doublings = min(_FORGETTING * math.log2(earliness), _MOST_DOUBLINGS)
    return float(2 ** int(doublings))


def _first_step(
    rate: Callable[[float, Array], Array], state: Array, allowed: Array, longest: float
) -> float:
    """A step whose curvature stays within the error allowed. SciPy's own assumes times near 1."""
    slope = rate(0.0, state)
    later_slope = rate(longest, state + longest * slope)
    excess = np.abs((later_slope - slope) / allowed).max() * longest
    if not np.isfinite(excess):
        raise SteppingError("the concentrations overflow")
    return float(longest / np.sqrt(max(excess, 1.0)))

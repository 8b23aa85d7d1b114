"""Time stepping by SciPy's BDF, restarted at each switch or kink of a source."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.integrate import BDF, DenseOutput

from cases.model.fields import Array

from ..assembly.forcing import Forcing
from ..assembly.system import System
from . import newton
from .budget import Budget, SteppingError, step_cost, stores_cost

TIGHTEST = 2.3e-14  # SciPy's own floor is 100 rounding units
USUAL_ERROR = 20.0  # tolerances: what the errors of all the steps usually add up to
_DIFFERENCE = 1e-3  # of a step: a central difference over it has about nine digits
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


@dataclass(frozen=True, eq=False)
class Instant:
    """The solution at a time within one step of BDF, `elapsed` since the last switch."""

    system: System
    forcing: Forcing
    step: DenseOutput
    elapsed: float

    @cached_property
    def state(self) -> Array:
        return self.step(self.elapsed)

    @cached_property
    def data(self) -> Array:
        return self.forcing(self.elapsed)

    def concentrations(self) -> Array:
        return self.system.concentrations(self.state, self.data)

    def stored(self) -> Array:
        return self.system.stored(self.state)

    def unknowns(self) -> Array:
        """The water's concentrations, and then the stores'."""
        return np.concatenate([self.concentrations(), self.stored()])

    def rates(self) -> Array:
        """Of `unknowns`, by the step's polynomial. In tiny cells the equations give rounding."""
        shift = max(_DIFFERENCE * (self.step.t - self.step.t_old), 4 * np.spacing(self.elapsed))
        earlier = replace(self, elapsed=self.elapsed - shift)
        later = replace(self, elapsed=self.elapsed + shift)
        return (later.unknowns() - earlier.unknowns()) / (later.elapsed - earlier.elapsed)


def cost_of_step(system: System) -> float:
    species, stores = system.species_count, len(system.domain.model.all_stores())
    return step_cost(system.size, species) + stores_cost(system.stores.size, species, stores)


def integrate(
    system: System, times: Array, tolerance: StepTolerance, budget: Budget
) -> Iterator[Instant]:
    """The solution at each of the increasing times."""
    stepper = _Stepper(system, tolerance)
    cost = cost_of_step(system)
    state = system.initial_state()
    starts = system.domain.switches(times[-1])
    for start, stop in zip(starts, [*starts[1:], times[-1]], strict=True):
        later = times[times > start]
        pending = list(later[later <= stop][::-1] - start)
        horizon = min(later[0], stop) - start
        forcing = Forcing(system.domain, start)
        if forcing.impulses.any():
            state = state + system.jump(forcing.impulses)
        solver = stepper.restart(state, forcing, stop - start)
        while solver.status == "running":
            if tolerance.relaxed:
                stepper.relax(solver, horizon)
            budget.spend(cost)
            if message := solver.step():
                raise SteppingError(f"BDF stopped at t = {start + solver.t:g}: {message}")
            while pending and pending[-1] <= solver.t:
                yield Instant(system, forcing, solver.dense_output(), pending.pop())
            if budget.progress:
                budget.progress((start + solver.t) / times[-1])
        state = solver.y


class _Stepper:
    """Sets up BDF for each interval between two switches, with time measured from the first."""

    def __init__(self, system: System, tolerance: StepTolerance) -> None:
        size = system.unknowns + system.total_count
        self._system = system
        self._relative = tolerance.relative
        # Running totals take no part in the error control.
        self._absolute = np.full(size, np.inf)
        self._absolute[np.flatnonzero(system.free)] = tolerance.relative * tolerance.unit
        system.stored(self._absolute)[:] = tolerance.relative * tolerance.unit
        self._newton_step = None
        if newton.hooks_work():
            self._newton_step = newton.NewtonStep(system, tolerance.unit)
            self._jacobian = sparse.csc_array((size, size))
        else:
            self._jacobian = system.jacobian()

    def restart(self, state: Array, forcing: Forcing, length: float) -> BDF:
        system = self._system

        def rate(elapsed: float, state: Array) -> Array:
            return system.rate(state, forcing(elapsed))

        source_time = 1 / forcing.fastest if forcing.fastest else np.inf
        allowed = self._absolute + self._relative * np.abs(state)
        self._first_step = _first_step(rate, state, allowed, _FIRST_STEP * min(length, source_time))
        self._relaxation = 1.0
        solver = BDF(
            rate,
            0.0,
            state,
            length,
            rtol=self._relative,
            atol=self._absolute,
            jac=self._jacobian,
            first_step=self._first_step,
        )
        if self._newton_step:
            newton.install(solver, self._newton_step)
        return solver

    def relax(self, solver: BDF, horizon: float) -> None:
        """Set the tolerance of the next step. `horizon` is the next output or switch."""
        step = solver.step_size or self._first_step
        relaxation = _relaxation(solver.t + _STEPS_AHEAD * step, horizon)
        if relaxation != self._relaxation:
            self._relaxation = relaxation
            solver.rtol = self._relative * relaxation
            solver.atol = self._absolute * relaxation


# Dispersion smooths away an error made soon after a switch: within this share of the time to the
# next output, the tolerance is relaxed, by this power of how early it is.
_EARLY, _FORGETTING = 0.1, 0.6


def _relaxation(elapsed: float, horizon: float) -> float:
    """(horizon / (10 elapsed))^0.6, rounded down to a power of two, and at least 1.

    It is the same at every tolerance, or comparing two tolerances would not show what it costs.
    """
    earliness = max(_EARLY * horizon / elapsed, 1)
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

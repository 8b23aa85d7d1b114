"""Time stepping by SciPy's BDF, restarted at each switch or kink of a source."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.integrate import BDF, DenseOutput

from cases.model.fields import Array

from . import banded
from .forcing import Forcing, switches
from .system import System

TIGHTEST = 2.3e-14  # SciPy's own floor is 100 rounding units
_NUDGE = 1e-3  # of a step: a central difference over it has about nine digits


class SteppingError(ArithmeticError):
    """The integration could not go on. The solver reports it as a warning, with NaN for what was not reached."""


@dataclass
class Budget:
    """Work is counted in unknowns x steps, never in seconds, so that results are the same on every machine."""

    limit: float = np.inf
    progress: Callable[[float], object] | None = None
    spent: float = 0.0
    steps: int = 0

    @staticmethod
    def step_cost(unknowns: int, species: int) -> float:
        return 3000 + unknowns * (0.8 + species / 20 + species**2 / 1000)

    def spend(self, cost: float) -> None:
        self.spent += cost
        self.steps += 1
        if self.spent > 2 * self.limit:
            raise SteppingError("the work allowed ran out")

    def add(self, other: "Budget") -> None:
        """Count work that was done under another limit."""
        self.spent += other.spent
        self.steps += other.steps


@dataclass(frozen=True, eq=False)
class Moment:
    """A time within one step of BDF, `elapsed` since the last switch."""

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

    def rates(self) -> Array:
        """dc/dt from the step's polynomial. In tiny cells, the equations give only rounding."""
        nudge = max(_NUDGE * (self.step.t - self.step.t_old), 4 * np.spacing(self.elapsed))
        earlier, later = (replace(self, elapsed=self.elapsed + side * nudge) for side in (-1, 1))
        change = later.concentrations() - earlier.concentrations()
        return change / (later.elapsed - earlier.elapsed)


class _Implicit:
    """Solves (I - c J) x = b. The concentrations are banded, and the totals follow from them."""

    def __init__(self, system: System, unit: float) -> None:
        self.system, self.band = system, banded.Band(system.matrix, system.width)
        self.factor, self.stirred = np.inf, False
        self.floor = 1e-150 * unit  # keeps slow subnormal numbers out of the cells ahead of a front

    def __call__(self, factor: float, right: Array) -> Array:
        system = self.system
        if not abs(factor / self.factor - 1) < 1e-9:
            self.factor, self.solve = factor, self.band.factorise(system.storage, factor)
        values = right[: system.size]
        self.stirred = self.stirred or bool(values.any())
        values += self.floor * self.stirred
        values *= system.storage
        values[:] = self.solve(values)
        right[system.size :] += factor * system.totals_change(values)
        return right


def march(
    system: System,
    times: Array,
    tolerance: float,
    unit: float,
    budget: Budget,
    lenient: bool = False,
) -> Iterator[Moment]:
    """The solution at each of the increasing times. `unit` is a typical concentration.

    What goes wrong just after a switch is confined to a few cells, and has spread thin by the next output. A
    `lenient` run allows for that, and so takes fewer steps.
    """
    state = np.concatenate([system.start, np.zeros(system.total_count)])
    # Running totals take no part in the error control.
    absolute = np.full(state.size, np.inf)
    absolute[np.flatnonzero(system.free)] = tolerance * unit
    implicit = _Implicit(system, unit) if banded.hooks_work() else None
    jacobian = sparse.csc_array((state.size, state.size)) if implicit else system.jacobian()
    cost = budget.step_cost(system.size, system.width)
    starts = switches(system.domain, times[-1])
    for start, stop in zip(starts, [*starts[1:], times[-1]], strict=True):
        forcing, length = Forcing(system.domain, start), stop - start
        pending = list(times[(times > start) & (times <= stop)][::-1] - start)
        horizon, loosened = min(times[times > start][0] - start, length), 1.0

        def rate(elapsed: float, state: Array, forcing: Forcing = forcing) -> Array:
            return system.rate(state, forcing(elapsed))

        longest = 1e-3 * min(length, 1 / forcing.fastest if forcing.fastest else np.inf)
        first = _first_step(rate, state, absolute + tolerance * np.abs(state), longest)
        solver = BDF(
            rate, 0.0, state, length, rtol=tolerance, atol=absolute, jac=jacobian, first_step=first
        )
        if implicit:
            banded.install(solver, implicit)
        while solver.status == "running":
            if (
                lenient
                and (slack := _slack(solver.t + 10 * (solver.step_size or first), horizon))
                != loosened
            ):
                loosened, solver.rtol, solver.atol = slack, tolerance * slack, absolute * slack
            budget.spend(cost)
            if message := solver.step():
                raise SteppingError(f"BDF stopped at t = {start + solver.t:g}: {message}")
            while pending and pending[-1] <= solver.t:
                yield Moment(system, forcing, solver.dense_output(), pending.pop())
            if budget.progress:
                budget.progress((start + solver.t) / times[-1])
        state = solver.y


def _slack(elapsed: float, horizon: float) -> float:
    """A power of two. It is the same at every tolerance, or comparing two tolerances would not show what it costs."""
    return float(2 ** int(min(0.6 * math.log2(max(0.1 * horizon / elapsed, 1)), 8)))


def _first_step(
    rate: Callable[[float, Array], Array], state: Array, scale: Array, longest: float
) -> float:
    """A step over which the curvature stays within the tolerance. SciPy's own choice assumes times of about 1."""
    slope = rate(0.0, state)
    bend = np.abs((rate(longest, state + longest * slope) - slope) / scale).max() * longest
    if not np.isfinite(bend):
        raise SteppingError("the concentrations overflow")
    return float(longest / np.sqrt(max(bend, 1.0)))

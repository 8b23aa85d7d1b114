"""The state at t = inf on one grid: by one solve where the equations are provably stable, else by a long run."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from cases import NoSteadyStateError
from cases.model.fields import Array
from cases.model.signals import final_value

from .banded import Band
from .domain import Domain
from .forcing import fading_time
from .stepping import Budget, SteppingError, march
from .system import System

ENDLESS = "there is no steady state (t = inf): the concentrations grow or oscillate without end"


def steady_state(system: System, tolerance: float, unit: float, budget: Budget) -> Array:
    data = np.array(
        [
            [end.gain and end.gain * final_value(signal) for signal in end.signals]
            for end in system.domain.ends
        ]
    )
    natural = _natural_time(system.domain)
    if _slowest_time(system) < 1e7 * natural:
        solve, values = _solver(system, system.matrix), np.zeros(system.size)
        for _ in range(
            4
        ):  # the residual is in differences, so refinement wins back what tiny cells cost
            values += solve(system.inflow(system.concentrations(values, data), data) * system.free)
        budget.spend(10 * budget.step_cost(system.size, system.width))
        return system.concentrations(values, data)

    times = fading_time(system.domain) + natural * 4.0 ** np.arange(10)
    earlier, creeping = None, _may_creep(system.domain)
    for moment in march(system, times, tolerance, unit, budget, lenient=True):
        values = moment.concentrations()
        size = max(np.abs(values).max(), unit)
        if not size < 1e15 * unit:
            break
        if earlier is not None and np.abs(values - earlier).max() <= 30 * tolerance * size:
            if creeping:
                break
            return values
        earlier = values
    if creeping:
        raise SteppingError(
            "against this flow the approach to a steady state, if there is one, is too slow to follow"
        )
    raise NoSteadyStateError(ENDLESS)


def _solver(system: System, matrix: sparse.csr_array) -> Callable[[Array], Array]:
    rows = sparse.diags_array(system.free) @ matrix
    return Band(rows, system.width).factorise(1 - system.free, 1.0)


def _slowest_time(system: System) -> float:
    """With its links made positive, -A has a positive inverse just when it is stable. That inverse bounds the time."""
    links = system.reaction - sparse.diags_array(system.reaction.diagonal())
    bound = system.matrix + (abs(links) - links) @ sparse.diags_array(system.free)
    times = _solver(system, bound)(system.storage * system.free)[system.free > 0]
    return float(times.max()) if (times > 0).all() else np.inf


def _natural_time(domain: Domain) -> float:
    """The longest of the times to cross the column and to react."""
    model = domain.model
    held = (model.water_content * model.thickness) @ model.retardation
    crossing = held * ((model.thickness / model.water_content) @ (1 / model.dispersion))
    if darcy := abs(model.water_content[0] * model.velocity[0]):
        crossing = np.minimum(crossing, held / darcy)
    rates = np.abs(np.diagonal(model.matrix, axis1=1, axis2=2)) / model.retardation
    return float(max(crossing.max(), 1 / rates[rates > 0].min(initial=np.inf)))


def _may_creep(domain: Domain) -> bool:
    """Whether something must spread against the flow, which takes a time of about exp(Peclet)."""
    upstream, downstream = domain.ends[:: 1 if domain.model.velocity[0] > 0 else -1]
    model = domain.model
    unlike = (downstream.a != 0) | (model.matrix != model.matrix[0]).any()
    trapped = ((upstream.a == 0) & unlike).any() and not domain.reservoir
    return model.peclet() > 10 and bool(trapped or (downstream.a * downstream.b < 0).any())

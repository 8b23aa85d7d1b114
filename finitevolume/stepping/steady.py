"""The state at t = inf on one grid, where S c' = 0.

It takes one linear solve if the equations are provably stable, and otherwise a long integration.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from cases import NoSteadyStateError
from cases.model.backflow import can_spread_against_the_flow
from cases.model.coefficients import Coefficients
from cases.model.fields import Array
from cases.model.signals import final_value

from ..assembly.forcing import fading_time
from ..assembly.system import System
from ..grid.domain import Domain
from .banded import Band
from .bdf import StepTolerance, integrate
from .budget import Budget, SteppingError, step_cost

ENDLESS = "there is no steady state (t = inf): the concentrations grow or oscillate without end"

_SINGULAR = 1e7  # natural times. A slower mode may be a conserved one, which rounding has moved
_REFINEMENTS = 4  # the residual is in differences, so refinement wins back what tiny cells cost
DIRECT_STEPS = 10  # the time steps that a direct solve counts as
_LONG_TIMES = 4.0 ** np.arange(10)  # natural times, at which a long integration is looked at
_UNBOUNDED = 1e15  # units: the inputs are lost in the rounding of such a concentration
_AT_REST = 30  # tolerances: a change that the usual error of the time stepping can explain
_SLOW_PECLET = 10  # spreading against the flow then takes over exp(10) natural times


def steady_state(system: System, tolerance: StepTolerance, budget: Budget) -> Array:
    """The concentrations, node by node."""
    data = _final_data(system.domain)
    natural_time = _natural_time(system.domain.model)
    if _slowest_time(system) < _SINGULAR * natural_time:
        values = _solved_directly(system, data)
        budget.spend(DIRECT_STEPS * step_cost(system.size, system.species_count))
        return values

    times = fading_time(system.domain) + natural_time * _LONG_TIMES
    slow = _spreads_slowly(system.domain)
    values_at_rest = _integrated_to_rest(system, times, tolerance, budget)
    if slow:
        raise SteppingError(
            "against this flow the approach to a steady state, if there is one, "
            "is too slow to follow"
        )
    if values_at_rest is None:
        raise NoSteadyStateError(ENDLESS)
    return values_at_rest


def _final_data(domain: Domain) -> Array:
    data = np.zeros((2, domain.species_count))
    for end, condition in enumerate(domain.model.conditions):
        if condition.gain:
            data[end] = [condition.gain * final_value(signal) for signal in condition.signals]
    return data


def _solved_directly(system: System, data: Array) -> Array:
    solve = _solver(system, system.matrix)
    values = np.zeros(system.size)
    for _ in range(_REFINEMENTS):
        residual = system.inflow(system.concentrations(values, data), data) * system.free
        values += solve(residual)
    return system.concentrations(values, data)


def _integrated_to_rest(
    system: System, times: Array, tolerance: StepTolerance, budget: Budget
) -> Array | None:
    """The concentrations at the first of `times` since the last of which nothing has changed."""
    earlier = None
    for instant in integrate(system, times, replace(tolerance, relaxed=True), budget):
        values = instant.concentrations()
        size = max(np.abs(values).max(), tolerance.unit)
        if not size < _UNBOUNDED * tolerance.unit:
            break
        allowed = _AT_REST * tolerance.relative * size
        if earlier is not None and np.abs(values - earlier).max() <= allowed:
            return values
        earlier = values
    return None


def _solver(system: System, matrix: sparse.csr_array) -> Callable[[Array], Array]:
    """For -matrix, with rows of the identity where a value is given."""
    rows = sparse.diags_array(system.free) @ matrix
    return Band(rows, system.species_count).factorise(1 - system.free, 1.0)


def _slowest_time(system: System) -> float:
    """A bound on the time in which any disturbance decays; inf if there is none.

    With the links between species made positive, -A has a positive inverse just when it is stable.
    """
    links = system.reaction - sparse.diags_array(system.reaction.diagonal())
    bound = system.matrix + (abs(links) - links) @ sparse.diags_array(system.free)
    solve = _solver(system, bound)
    times = solve(system.storage * system.free)[system.free > 0]
    return float(times.max()) if (times > 0).all() else np.inf


def _natural_time(model: Coefficients) -> float:
    """The longest of the times to cross the column and to react."""
    capacity = (model.water_content * model.thickness) @ model.retardation
    resistance = (model.thickness / model.water_content) @ (1 / model.dispersion)
    crossing = capacity * resistance
    if darcy := abs(model.water_content[0] * model.velocity[0]):
        crossing = np.minimum(crossing, capacity / darcy)
    rates = np.abs(np.diagonal(model.matrix, axis1=1, axis2=2)) / model.retardation
    slowest_rate = rates[rates > 0].min(initial=np.inf)
    return float(max(crossing.max(), 1 / slowest_rate))


def _spreads_slowly(domain: Domain) -> bool:
    """Whether the concentrations may seem to be at rest while they spread against the flow."""
    if not domain.model.peclet() > _SLOW_PECLET:
        return False
    # A far-field node has no gradient, but takes nothing from downstream.
    return can_spread_against_the_flow(domain.model, closed_upstream=not domain.far_field_node)

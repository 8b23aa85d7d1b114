"""The steady state of a closed column beside unbounded rock.

What cannot leave or decay goes ever deeper into the rock, and the column tends to the rock's own
far concentration as t^(-1/2). No cut rock has that steady state, so the solution is followed to two
very late times, and extrapolated from them.
"""

from dataclasses import replace

import numpy as np

from cases import NoSteadyStateError
from cases.model.fields import Array
from cases.model.request import largest

from ..assembly.system import System
from ..grid.rock import fills_for_ever, with_rock_cut
from ..stepping import steady
from .problem import GridSolution, Problem

_DILUTION = 1e-3  # of the tolerance: the column's capacity over that of the rock reached by then
_LEAST_DILUTION = 1e-10  # the rock's uptake would otherwise be lost in the rounding of dispersion
_LATER = 16.0  # the ratio of the two times. What is left to change falls by its root
_GROWTH = 2  # what builds up grows by that root at least


def at_late_times(problem: Problem) -> Problem | None:
    """The problem that stands in for this one at t = inf, if one is needed."""
    domain = problem.domain
    if not problem.steady or domain.remote or not fills_for_ever(domain.model):
        return None
    system = System(domain, problem.grading.grid(problem.grading.counts))
    if steady.is_stable(system) or steady.spreads_slowly(domain):
        return None
    steady.final_data(domain)  # refuses boundary values that have no limit

    uncut = problem.request.model.with_species(domain.kept)
    uptake = np.zeros(domain.species_count)  # over the root of the time
    for thickness, stores in zip(domain.model.thickness, uncut.stores, strict=True):
        for store in stores:
            if store.type == "matrix" and store.diffusion is not None:
                uptake += thickness * store.capacity * np.sqrt(store.diffusion * store.retardation)
    dilution = max(_DILUTION * problem.request.tolerance, _LEAST_DILUTION)
    diluted = (steady.capacity(domain.model) / (dilution * uptake)).max() ** 2
    times = max(diluted, steady.long_times(system)[-1]) * np.array([1, _LATER])
    model = replace(domain.model, stores=with_rock_cut(uncut, times[-1]).stores)
    return replace(problem, domain=replace(domain, model=model), times=times)


def limit(
    problem: Problem, solution: GridSolution, estimate: Array | float
) -> tuple[GridSolution, Array]:
    """The values at t = inf and their estimate, from those at the two times."""
    earlier, later = solution.values
    noise = np.max(estimate, where=~np.isnan(estimate), initial=0.0)
    least_growth = noise + problem.request.tolerance * problem.scale.size
    if largest(later) > _GROWTH * largest(earlier) + least_growth:
        raise NoSteadyStateError(steady.ENDLESS)
    weight = 1 / (np.sqrt(_LATER) - 1)
    remaining = weight * (later - earlier)
    of_earlier, of_later = np.broadcast_to(estimate, solution.values.shape)
    error = weight * of_earlier + (1 + weight) * of_later + np.abs(remaining)
    no_balance = np.full(solution.mass_balance[:1].shape, np.nan)
    at_rest = replace(solution, values=(later + remaining)[None], mass_balance=no_balance)
    return at_rest, np.where(np.isnan(error), np.inf, error)[None]

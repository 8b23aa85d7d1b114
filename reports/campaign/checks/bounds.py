"""The bounds that a solution must keep: zero below, and its own data above."""

import numpy as np

from cases import Impulse, Table
from cases.model.coefficients import Coefficients, Condition
from cases.model.fields import Array
from cases.model.signals import Part

from .agreement import Finding, agreement
from .networks import every_matrix, formation_rates
from .subject import Subject

_JUST_AFTER = 1e-30  # the start of a term, where a power of the time is not yet zero
_FLUX_ROUNDING = 1e-15  # relative: theta v misses the Darcy flux that an overflow equals


def _every_initial(model: Coefficients) -> Array:
    """The initial concentrations, with axes (place, species)."""
    others = [store.initial for store in model.all_stores()]
    others += [reservoir.initial for reservoir in model.reservoirs]
    return np.array([*model.initial, *others])


def staying_non_negative(subject: Subject) -> Finding | None:
    """Non-negative data give a non-negative solution."""
    model, own = subject.case.coefficients, subject.solution
    if any(map(_may_remove_mass, model.conditions)):
        return None
    data = formation_rates(every_matrix(model)), _every_initial(model), model.production
    if min(each.min() for each in data) < 0:
        return None
    deficit = np.minimum(own.concentration, 0)
    return agreement(deficit, own.error_estimate, own.peak, own.concentration)


def _may_remove_mass(end: Condition) -> bool:
    """Whether an end may take mass even from a column that holds none."""
    parts = [part for signal in end.signals for part in signal]
    if not parts:
        return False
    if not end.reservoir and (end.gain < 0 or (end.a < 0).any() or (end.b < 0).any()):
        return True
    return any(map(_may_be_negative, parts))


def _may_be_negative(part: Part) -> bool:
    if isinstance(part, Impulse):
        return part.impulse < 0
    if isinstance(part, Table):
        return min(part.values) < 0
    return bool(part.omega or part.formula(_JUST_AFTER) < 0)


def maximum_principle(subject: Subject) -> Finding | None:
    """A species that nothing produces never exceeds its initial and boundary values."""
    model, own = subject.case.coefficients, subject.solution
    matrices = every_matrix(model)
    formed = formation_rates(matrices).any(axis=(0, 2))
    growing = (matrices > 0).any(axis=(0, 2))
    bounded = ~(formed | growing | model.production.any(axis=0))
    bound = np.abs(_every_initial(model)).max(axis=0)
    for end in model.conditions:
        largest = [sum(part.largest(subject.duration) for part in g) for g in end.signals]
        sizes = abs(end.gain) * np.array(largest) if end.gain else np.zeros(len(largest))
        a = end.a
        if end.reservoir:
            a = np.where(np.abs(a) > _FLUX_ROUNDING * end.reservoir.flushing, a, 0.0)
        # Neither a given gradient nor an impulse bounds the concentration.
        unlimited = ((a == 0) & (sizes != 0)) | np.isinf(sizes)
        bounded &= (a >= 0) & (end.b >= 0) & ~unlimited
        bound = np.maximum(bound, sizes / np.where(a > 0, a, 1))
    if not bounded.any():
        return None
    values = own.concentration[..., bounded]
    excess = np.maximum(np.abs(values) - bound[bounded], 0)
    return agreement(excess, own.error_estimate[..., bounded], own.peak, values)

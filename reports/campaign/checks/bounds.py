"""The bounds that a solution must keep: zero below, and its own data above."""

import numpy as np

from cases import Table, Term
from cases.model.coefficients import Coefficients, Condition
from cases.model.fields import Array

from .agreement import Finding, agreement
from .subject import Subject

_JUST_AFTER = 1e-30  # the start of a term, where a power of the time is not yet zero


def formation_rates(model: Coefficients) -> Array:
    """M without its diagonal: the rates at which species are formed from others."""
    return model.matrix * (1 - np.eye(model.matrix.shape[1]))


def staying_non_negative(subject: Subject) -> Finding | None:
    """Non-negative data give a non-negative solution."""
    model, own = subject.case.coefficients, subject.solution
    if any(map(_may_remove_mass, model.conditions)):
        return None
    if min(formation_rates(model).min(), model.initial.min(), model.production.min()) < 0:
        return None
    deficit = np.minimum(own.concentration, 0)
    return agreement(deficit, own.error_estimate, own.peak, own.concentration)


def _may_remove_mass(end: Condition) -> bool:
    """Even from a column that holds none."""
    parts = [part for signal in end.signals for part in signal]
    if not parts:
        return False
    if end.gain < 0 or (end.a < 0).any() or (end.b < 0).any():
        return True
    return any(map(_may_be_negative, parts))


def _may_be_negative(part: Term | Table) -> bool:
    if isinstance(part, Table):
        return min(part.values) < 0
    return bool(part.omega or part.formula(_JUST_AFTER) < 0)


def maximum_principle(subject: Subject) -> Finding | None:
    """A species that nothing produces never exceeds its initial and boundary values."""
    model, own = subject.case.coefficients, subject.solution
    formed = formation_rates(model).any(axis=(0, 2))
    growing = (model.matrix > 0).any(axis=(0, 2))
    bounded = ~(formed | growing | model.production.any(axis=0))
    bound = np.abs(model.initial).max(axis=0)
    for end in model.conditions:
        largest = [sum(part.largest(subject.duration) for part in g) for g in end.signals]
        sizes = abs(end.gain) * np.array(largest)
        given_gradient = (end.a == 0) & (sizes != 0)  # which bounds no concentration
        bounded &= (end.a >= 0) & (end.b >= 0) & ~given_gradient
        bound = np.maximum(bound, sizes / np.where(end.a > 0, end.a, 1))
    if not bounded.any():
        return None
    values = own.concentration[..., bounded]
    excess = np.maximum(np.abs(values) - bound[bounded], 0)
    return agreement(excess, own.error_estimate[..., bounded], own.peak, values)

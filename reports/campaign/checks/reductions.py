"""Changes to a case that reduce it to a simpler problem: a tracer, a vessel or a steady state."""

import math
from dataclasses import replace

import numpy as np

from cases import Boundary, Case, NoSteadyStateError, Table, Term
from cases.model.fields import Array

from ...derived_cases import rebuilt, rescaled, robin
from .agreement import UNTESTED, Finding, agreement
from .bounds import formation_rates
from .subject import Subject

_RATE_ROUNDING = 2e-16  # relative: by this much, the columns of a closed M miss a sum of zero
_TAYLOR_TERMS = 17  # at a norm below 1/4, the next is below the rounding of a long double
_LATE = np.array([50, 100, np.inf])  # durations after the last switch
_SETTLED = 1e-6  # of the peak: a case that drifts more between the late times tests nothing


def total_is_a_tracer(subject: Subject) -> Finding | None:
    """In a closed network of species that move alike, their sum cannot tell that they react."""
    case, model = subject.case, subject.case.coefficients
    if len(case.species) == 1:
        return None
    formation = formation_rates(model)
    closed = formation - formation.sum(axis=1)[:, None, :] * np.eye(len(case.species))
    network = subject.solve(_moving_alike(case, closed))
    tracer = subject.solve(_total(case))
    fastest = np.abs(closed / model.retardation[:, :1, None]).max()
    leak = _RATE_ROUNDING * fastest * subject.duration * tracer.peak
    estimate = network.error_estimate.sum(axis=2) + tracer.error_estimate[..., 0] + leak
    total = tracer.concentration[..., 0]
    return agreement(network.concentration.sum(axis=2) - total, estimate, tracer.peak, total)


def _moving_alike(case: Case, matrix: Array) -> Case:
    """Every species has the first one's transport, and its kind of boundary conditions."""
    model, size = case.coefficients, len(case.species)
    ends = {}
    for name, end in zip(("inlet", "outlet"), model.conditions, strict=False):
        signals = [[rescaled(part, end.gain) for part in signal] for signal in end.signals]
        ends[name] = robin(case.species, [end.a[0]] * size, [end.b[0]] * size, signals)
    alike = replace(
        model,
        dispersion=np.repeat(model.dispersion[:, :1], size, axis=1),
        retardation=np.repeat(model.retardation[:, :1], size, axis=1),
        matrix=matrix,
    )
    return rebuilt(case, alike, **ends)


def _total(case: Case) -> Case:
    """One inert species, with the first one's transport and the sum of all the data."""
    model = case.coefficients
    ends = {}
    for name, end in zip(("inlet", "outlet"), model.conditions, strict=False):
        parts = [rescaled(part, end.gain) for signal in end.signals for part in signal]
        ends[name] = robin(["total"], end.a[:1], end.b[:1], [parts])
    tracer = replace(
        model,
        dispersion=model.dispersion[:, :1],
        retardation=model.retardation[:, :1],
        matrix=np.zeros((len(case.layers), 1, 1)),
        initial=model.initial.sum(axis=1, keepdims=True),
        production=model.production.sum(axis=1, keepdims=True),
    )
    return rebuilt(case, tracer, species=["total"], **ends)


def closed_column(subject: Subject) -> Finding:
    """Each point is a stirred vessel,  R dc/dt = M c + gamma.

    That needs one chemistry throughout, a uniform start and no gradient at the ends.
    """
    case, model = subject.case, subject.case.coefficients
    size, layers = len(case.species), len(case.layers)
    start = 1 / np.arange(1.0, size + 1)
    production = np.eye(size)[-1] * 0.3 / subject.duration
    retardation, matrix = model.retardation[0], model.matrix[0]
    uniform = replace(
        model,
        retardation=np.array([retardation] * layers),
        matrix=np.array([matrix] * layers),
        initial=np.array([start] * layers),
        production=np.array([production] * layers),
    )
    got = subject.solve(rebuilt(case, uniform, inlet=Boundary(), outlet=None))

    # One more unknown, which stays at 1, carries the production.
    rates = np.zeros((size + 1, size + 1), dtype=np.longdouble)
    rates[:size] = np.column_stack([matrix, production])
    rates[:size] /= retardation[:, None]
    states = [_exponential(rates * time) @ np.append(start, 1) for time in got.t]
    expected = np.array(states, dtype=float)[:, :size]
    return agreement(got.concentration - expected[:, None], got.error_estimate, got.peak, expected)


def _exponential(matrix: Array) -> Array:
    """By scaling and squaring of exp - 1.

    scipy.linalg.expm loses half its digits on a chain with nearly equal rates.
    """
    _, exponent = math.frexp(float(np.abs(matrix).sum(axis=1).max()))
    halvings = max(0, exponent + 2)  # to a norm below 1/4
    step = term = total = matrix / 2**halvings
    for power in range(2, _TAYLOR_TERMS + 1):
        term = term @ step / power
        total = total + term
    for _ in range(halvings):
        total = total @ total + 2 * total
    return total + np.eye(len(matrix))


def approaching_the_steady_state(subject: Subject) -> Finding:
    late = subject.switches[-1] + subject.duration * _LATE
    try:
        got = subject.solve(_settling(subject.case, subject.duration), t=late)
    except NoSteadyStateError:
        return UNTESTED
    earlier, later, steady = got.concentration
    drift = np.abs(later - earlier).max()
    if drift > _SETTLED * got.peak:
        return UNTESTED
    estimate = got.error_estimate[1] + got.error_estimate[2] + drift
    return agreement(later - steady, estimate, got.peak, got.concentration[1:])


def _settling(case: Case, duration: float) -> Case:
    """With a common decay added and the varying sources stopped, most cases soon settle."""

    def stopped(part: Term | Table) -> Term | Table:
        if isinstance(part, Term) and (part.omega or part.decay or part.power):
            return replace(part, stop=min(part.stop, part.start + duration))
        return part

    ends = {}
    for name, end in (("inlet", case.inlet), ("outlet", case.outlet)):
        if end:
            signals = {species: [*map(stopped, signal)] for species, signal in end.value.items()}
            ends[name] = replace(end, value=signals)
    model = case.coefficients
    decay = model.retardation[:, :, None] * np.eye(len(case.species)) / duration
    return rebuilt(case, replace(model, matrix=model.matrix - decay), **ends)

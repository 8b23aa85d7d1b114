"""What physics says of a solution as a whole: its bounds, and the simpler problems that it reduces to."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cases import Boundary, NoSteadyStateError, Table, Term
from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from ..derived_cases import rebuilt, rescaled, robin
from .subject import UNTESTED, Finding, Subject, agreement


def _links(model: Coefficients) -> Array:
    return model.matrix * (1 - np.eye(model.matrix.shape[1]))


def staying_non_negative(subject: Subject) -> Finding | None:
    model, own = subject.case.coefficients, subject.solution
    for end in model.conditions:
        for part in (part for signal in end.signals for part in signal):
            least = (
                min(part.values)
                if isinstance(part, Table)
                else -1
                if part.omega
                else part.formula(1e-30)
            )
            if least < 0 or end.gain < 0 or (end.a < 0).any() or (end.b < 0).any():
                return None
    if min(_links(model).min(), model.initial.min(), model.production.min()) < 0:
        return None
    deficit = np.minimum(own.concentration, 0)
    return agreement(deficit, own.error_estimate, own.peak, own.concentration)


def maximum_principle(subject: Subject) -> Finding | None:
    """A species that nothing produces never exceeds its initial and boundary values."""
    model, own = subject.case.coefficients, subject.solution
    bound = np.abs(model.initial).max(axis=0)
    unproduced = (
        ~_links(model).any(axis=(0, 2))
        & (model.matrix <= 0).all(axis=(0, 2))
        & ~model.production.any(axis=0)
    )
    for end in model.conditions:
        sizes = abs(end.gain) * np.array(
            [sum(part.largest(subject.duration) for part in signal) for signal in end.signals]
        )
        unproduced &= (end.a >= 0) & (end.b >= 0) & ((end.a > 0) | (sizes == 0))
        bound = np.maximum(bound, sizes / np.where(end.a > 0, end.a, 1))
    if not unproduced.any():
        return None
    values = own.concentration[..., unproduced]
    excess = np.maximum(np.abs(values) - bound[unproduced], 0)
    return agreement(excess, own.error_estimate[..., unproduced], own.peak, values)


def total_is_a_tracer(subject: Subject) -> Finding | None:
    """Close the network, and give every species the first one's transport: their sum then cannot tell they react."""
    case, model = subject.case, subject.case.coefficients
    if (size := len(case.species)) == 1:
        return None
    closed = _links(model) - _links(model).sum(axis=1)[:, None, :] * np.eye(size)
    first = {name: getattr(model, name)[:, :1] for name in ("dispersion", "retardation")}
    network_ends, tracer_ends = {}, {}
    for name, end in zip(("inlet", "outlet"), model.conditions, strict=False):
        signals = [[rescaled(part, end.gain) for part in signal] for signal in end.signals]
        network_ends[name] = robin(case.species, [end.a[0]] * size, [end.b[0]] * size, signals)
        tracer_ends[name] = robin(
            ["total"], end.a[:1], end.b[:1], [[part for signal in signals for part in signal]]
        )
    alike: dict[str, Any] = {name: np.repeat(array, size, axis=1) for name, array in first.items()}
    network = subject.solve(rebuilt(case, replace(model, matrix=closed, **alike), **network_ends))
    summed = {
        name: getattr(model, name).sum(axis=1, keepdims=True) for name in ("initial", "production")
    }
    tracer = subject.solve(
        rebuilt(
            case,
            replace(model, matrix=0 * closed[:, :1, :1], **first, **summed),
            species=["total"],
            **tracer_ends,
        )
    )
    leak = (
        2e-16
        * np.abs(closed / first["retardation"][:, :, None]).max()
        * subject.duration
        * tracer.peak
    )
    estimate = network.error_estimate.sum(axis=2) + tracer.error_estimate[..., 0] + leak
    total = tracer.concentration[..., 0]
    return agreement(network.concentration.sum(axis=2) - total, estimate, tracer.peak, total)


def closed_column(subject: Subject) -> Finding:
    """With one chemistry throughout, a uniform start and no gradient at the ends, each point is a stirred vessel."""
    case, model = subject.case, subject.case.coefficients
    size, layers = len(case.species), len(case.layers)
    start, production = 1 / np.arange(1.0, size + 1), np.eye(size)[-1] * 0.3 / subject.duration
    uniform: dict[str, Any] = {
        "retardation": model.retardation[0],
        "matrix": model.matrix[0],
        "initial": start,
        "production": production,
    }
    uniform = {name: np.array([array] * layers) for name, array in uniform.items()}
    vessel = replace(model, **uniform)
    got = subject.solve(rebuilt(case, vessel, inlet=Boundary(), outlet=None))
    rates = np.zeros((size + 1, size + 1), dtype=np.longdouble)
    rates[:size] = (
        np.column_stack([model.matrix[0], production]).astype(np.longdouble)
        / model.retardation[0][:, None]
    )
    expected = np.array(
        [(_exponential(rates * time) @ np.append(start, 1))[:size] for time in got.t], dtype=float
    )
    return agreement(got.concentration - expected[:, None], got.error_estimate, got.peak, expected)


def _exponential(matrix: Array) -> Array:
    """Scaling and squaring of exp - 1. scipy.linalg.expm loses half its digits on a chain with nearly equal rates."""
    halvings = max(0, math.frexp(float(np.abs(matrix).sum(axis=1).max()))[1] + 2)
    step = term = total = matrix / 2**halvings
    for power in range(2, 18):
        term = term @ step / power
        total = total + term
    for _ in range(halvings):
        total = total @ total + 2 * total
    return total + np.eye(len(matrix))


def approaching_the_steady_state(subject: Subject) -> Finding:
    """With a common decay added and endless swings stopped, most cases settle within a hundred of their run times."""
    case, model, duration = subject.case, subject.case.coefficients, subject.duration

    def calmed(part: Term | Table) -> Term | Table:
        restless = isinstance(part, Term) and (part.omega or part.decay or part.power)
        return (
            replace(part, stop=min(part.stop, part.start + duration))
            if isinstance(part, Term) and restless
            else part
        )

    ends = {
        name: replace(
            end, value={species: [*map(calmed, signal)] for species, signal in end.value.items()}
        )
        for name, end in (("inlet", case.inlet), ("outlet", case.outlet))
        if end
    }
    decaying = model.matrix - model.retardation[:, :, None] * np.eye(len(case.species)) / duration
    late = subject.switches[-1] + duration * np.array([50, 100, np.inf])
    try:
        got = subject.solve(rebuilt(case, replace(model, matrix=decaying), **ends), t=late)
    except NoSteadyStateError:
        return UNTESTED
    values, estimate = got.concentration, got.error_estimate
    if (drift := np.abs(values[1] - values[0]).max()) > 1e-6 * got.peak:
        return UNTESTED
    return agreement(values[1] - values[2], estimate[1] + estimate[2] + drift, got.peak, values[1:])

"""The mass in a whole column and in its reservoirs, from t = 0 on.

The networks are closed and the reservoirs are not flushed, so the sum over the species changes
only by what is put in and what crosses the ends.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cases import Impulse, Solution, Term
from cases.model.coefficients import Coefficients, Condition, StoreCoefficients, with_nested
from cases.model.fields import Array
from cases.model.signals import Part

from ...derived_cases import rebuilt, with_each_end, with_each_store
from ...quadrature import NODES
from .agreement import Finding, agreement, worst
from .networks import leak_rate, with_closed_networks
from .panels import MEAN, apply_rule, smooth_time
from .subject import POSITION_ROUNDING, Subject

_LEAST_PANELS = 4  # in a layer
# A front that has come a distance x is sqrt(2 x D / v) wide. Panels that end at this many times
# k^2 D / v, for k = 1, 2, ..., are two such widths long, so none hides between their nodes.
_FRONT_SPACING = 2


def conserving_mass(subject: Subject) -> Finding:
    """The integral of `total` follows `mass` at the ends, and so does each reservoir."""
    closed = replace(subject, case=rebuilt(subject.case, _closed(subject.case.coefficients)))
    model = closed.case.coefficients
    time, span = smooth_time(closed)
    edges = model.edges.copy()
    if model.outlet is None:
        edges[-1] = max(subject.case.positions().max(), 2 * edges[-2]) or 1.0
    crossed = closed.solve(closed.case, x=edges[[0, -1]], t=[time], quantity="mass")
    findings = [_in_column(closed, edges, span, crossed)]
    if model.reservoirs:
        findings += _in_reservoirs(closed, crossed)
    # A reservoir that nothing has reached balances, and takes nothing from the other evidence.
    return worst(*findings)._replace(resolution=min(each.resolution for each in findings))


def _closed(model: Coefficients) -> Coefficients:
    """The model with closed networks. Unbounded rock starts clean, or its mass is infinite."""

    def countable(store: StoreCoefficients) -> StoreCoefficients:
        return replace(store, initial=store.initial * (store.type != "matrix"))

    def unflushed(end: Condition) -> Condition:
        if end.reservoir is None:
            return end
        signals = tuple(tuple(map(_steady_or_sudden, signal)) for signal in end.signals)
        reservoir = replace(end.reservoir, flushing=0 * end.reservoir.flushing)
        return replace(end, signals=signals, reservoir=reservoir)

    return with_each_end(with_each_store(with_closed_networks(model), countable), unflushed)


def _steady_or_sudden(part: Part) -> Term | Impulse:
    """A constant or an impulse of about the same size, whose integral is plain."""
    if isinstance(part, Impulse):
        return part
    if isinstance(part, Term) and not part.power:
        return Term(part.amplitude, start=part.start, stop=part.stop)
    return Term(part.largest(math.inf), start=part.switches[0])


def _delivered(part: Part, time: float) -> float:
    if isinstance(part, Impulse):
        return part.impulse * (time > part.start)
    assert isinstance(part, Term)
    return part.amplitude * max(min(time, part.stop) - part.start, 0.0)


def _in_column(subject: Subject, edges: Array, span: float, crossed: Solution) -> Finding:
    """held = held at first + produced + entered - left."""
    model, time = subject.case.coefficients, float(crossed.t[0])
    x = _nodes(model, edges, subject.steepness(span))
    got = subject.solve(subject.case, x=x.T.ravel(), t=[time], quantity="total")
    shape = (NODES.size, len(x), -1)
    values = got.concentration[0].reshape(shape)
    mean, doubt = apply_rule(MEAN, values, got.error_estimate[0].reshape(shape))
    widths = x[:, -1] - x[:, 0]
    rounding = POSITION_ROUNDING * x[:, -1] @ np.abs(values).max(axis=0)

    thickness = np.diff(edges)
    at_first = thickness @ _initial_totals(model)
    produced = (thickness * model.water_content) @ model.production * time
    entered, left = crossed.concentration[0]
    terms = np.array([widths @ mean, -at_first, -produced, -entered, left])
    estimate = widths @ doubt + rounding + crossed.error_estimate[0].sum(axis=0)
    return _balance(terms, estimate.sum(), leak_rate(model) * time, crossed.peak)


def _in_reservoirs(subject: Subject, crossed: Solution) -> list[Finding]:
    """held = held at first + delivered -+ what has crossed the column's end."""
    model, time = subject.case.coefficients, float(crossed.t[0])
    got = subject.solve(subject.case, x=crossed.x, t=crossed.t)
    findings = []
    for end, side, inward in zip(model.conditions, (0, -1), (1, -1), strict=False):
        if (reservoir := end.reservoir) is None:
            continue
        held = reservoir.height * got.concentration[0, side]
        at_first = reservoir.height * reservoir.initial
        delivered = np.array([sum(_delivered(part, time) for part in g) for g in end.signals])
        terms = np.array([held, -at_first, -delivered, inward * crossed.concentration[0, side]])
        estimate = reservoir.height * got.error_estimate[0, side] + crossed.error_estimate[0, side]
        peak = max(crossed.peak, reservoir.height * got.peak)
        findings.append(_balance(terms, estimate.sum(), leak_rate(model) * time, peak))
    return findings


def _balance(terms: Array, estimate: float, leak: float, peak: float) -> Finding:
    """The finding that `terms`, with axes (term, species), add up to zero."""
    size = float(np.abs(terms).max())
    return agreement(np.array(terms.sum()), estimate + leak * size, max(size, peak), terms)


def _initial_totals(model: Coefficients) -> Array:
    totals = model.water_content[:, None] * model.retardation * model.initial
    for layer, stores in enumerate(model.stores):
        for store in with_nested(stores):
            totals[layer] += store.capacity * store.retardation * store.initial
    return totals


def _nodes(model: Coefficients, edges: Array, steepness: Array) -> Array:
    """The quadrature's points, with axes (panel, node).

    `total` jumps at an interface, which is in the layer before it.
    """
    nodes = []
    for layer, (start, stop) in enumerate(pairwise(edges)):
        thickness = stop - start
        peclet = abs(model.velocity[layer]) * thickness / model.dispersion[layer].min()
        marks = start + thickness * _marks(steepness[layer] * thickness, peclet, model.velocity[0])
        inside = marks[:-1, None] + np.diff(marks)[:, None] * NODES
        nodes.append(np.clip(inside, np.nextafter(start, stop) if layer else start, stop))
    return np.concatenate(nodes)


def _marks(steepness: float, peclet: float, velocity: float) -> Array:
    """The ends of the panels in a layer of unit thickness. They halve towards both its faces."""
    halvings = math.ceil(math.log2(max(steepness, 1.0)))
    graded = 2.0 ** -np.arange(1, halvings + 1)
    fronts = np.linspace(0, 1, 2 + int(math.sqrt(peclet / _FRONT_SPACING))) ** 2
    even = np.linspace(0, 1, _LEAST_PANELS + 1)
    return np.unique([*even, *graded, *(1 - graded), *(fronts if velocity > 0 else 1 - fronts)])

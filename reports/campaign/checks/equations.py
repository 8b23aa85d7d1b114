"""The model's own equations, checked in panels so short that a polynomial follows the solution.

They need no grid, so they hold at any Peclet number. Each polynomial's error is its distance from
one of lower degree.
"""

from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from cases import Case, Term
from cases.model.coefficients import Reservoir, StoreCoefficients, with_nested
from cases.model.fields import Array
from cases.model.signals import evaluate

from ...derived_cases import rebuilt, with_each_store
from ...quadrature import NODES, mean_weights, slope_weights
from .reductions import formation_rates, with_slabs_for_rock
from .subject import POSITION_ROUNDING, Finding, Subject, agreement, worst

_FEWER = [0, 1, 3, 4, 5, 7, 8]  # the nodes of the polynomial of lower degree
MEAN = np.array([mean_weights(), mean_weights(_FEWER)])
SLOPE = np.array([slope_weights(), slope_weights(_FEWER)])


class Side(NamedTuple):
    """Where a panel starts, and whether it runs towards the outlet (1) or the inlet (-1)."""

    edge: int
    direction: int


def apply_rule(rule: Array, values: Array, estimate: Array) -> tuple[Array, Array]:
    """A rule's result along the first axis, and its error from the polynomial and the values."""
    fine, coarse = np.tensordot(rule, values, axes=1)
    return fine, np.abs(fine - coarse) + np.tensordot(np.abs(rule[0]), estimate, axes=1)


def smooth_time(subject: Subject) -> tuple[float, float]:
    """A time late in the longest stretch between switches, and a span before it of little change.

    The span is a quarter of that stretch, or one radian of the fastest source.
    """
    marks = np.append(subject.switches[subject.switches < subject.duration], subject.duration)
    longest = int(np.diff(marks).argmax())
    stretch = marks[longest + 1] - marks[longest]
    time = marks[longest] + 0.9 * stretch
    span = stretch / 4
    for part in subject.signal_parts:
        if isinstance(part, Term) and part.omega:
            span = min(span, 1 / abs(part.omega))
    return float(time), float(span)


def _panels_at(subject: Subject, sides: list[Side], span: float) -> tuple[Array, Array]:
    """For each side, the panel's points from the edge on, and the layer that they lie in."""
    edges, directions = np.array(sides).T
    layers = np.where(directions > 0, edges, edges - 1)
    widths = 0.5 * directions / subject.steepness(span)[layers]
    return subject.case.coefficients.edges[edges, None] + widths[:, None] * NODES, layers


class _Faces(NamedTuple):
    """Each face of each layer, with c and its slope there. Arrays start with the axis (face)."""

    x: Array
    layers: Array
    widths: Array
    values: Array  # of the whole panel, with the axis (node) in front
    estimate: Array
    slope: Array
    doubt: Array
    peak: float


class _Holder(NamedTuple):
    """The flowing water or a store in one panel. Its values have axes (node, time, species)."""

    volume: Array  # by species; for sorption, of the water that would hold as much
    retardation: Array
    matrix: Array
    values: Array
    errors: Array


def _faces(subject: Subject, time: float, span: float) -> _Faces:
    """The layers' faces: first those towards the inlet, then the others."""
    case = subject.case
    layer_count = len(case.layers)
    sides = [Side(edge, 1) for edge in range(layer_count)]
    sides += [Side(edge, -1) for edge in range(1, layer_count)]
    if case.coefficients.outlet is not None:
        sides.append(Side(layer_count, -1))
    x, layers = _panels_at(subject, sides, span)
    widths = (x[:, -1] - x[:, 0])[:, None]

    got = subject.solve(case, x=x.T.ravel(), t=[time])
    shape = (NODES.size, len(sides), -1)
    values = got.concentration[0].reshape(shape)
    rounding = POSITION_ROUNDING * np.abs(x[:, :1] / widths) * np.ptp(values, axis=0)
    estimate = got.error_estimate[0].reshape(shape) + rounding
    # The slopes on both sides of an interface start from the one value on it, so a jump in c
    # shows as a wrong slope.
    slope, doubt = apply_rule(SLOPE, values, estimate)
    slope, doubt = slope / widths, doubt / np.abs(widths)
    return _Faces(x[:, 0], layers, widths, values, estimate[0], slope, doubt, got.peak)


def boundaries_and_interfaces(subject: Subject) -> Finding:
    """a c -+ b c' = g at the ends; c and theta D c' continuous at the interfaces."""
    model = subject.case.coefficients
    time, span = smooth_time(subject)
    x, layers, widths, values, estimate, slope, doubt, peak = _faces(subject, time, span)

    findings = []
    for end, side, outward in zip(model.conditions, (0, -1), (-1, 1), strict=False):
        given = end.gain * np.array([evaluate(signal, time) for signal in end.signals])
        scale = np.abs(end.a) + np.abs(end.b / widths[side])
        residual = end.a * values[0, side] + outward * end.b * slope[side] - given
        uncertain = np.abs(end.a) * estimate[side] + np.abs(end.b) * doubt[side]
        if end.reservoir:
            kept, kept_doubt, size = _kept_by(end.reservoir, subject, x[side], time, span)
            residual, uncertain, scale = residual + kept, uncertain + kept_doubt, scale + size
        findings.append(agreement(residual / scale, uncertain / scale, peak, values))
    if (layer_count := model.thickness.size) > 1:
        after, before = slice(1, layer_count), slice(layer_count, 2 * layer_count - 1)
        theta_d = (model.water_content[:, None] * model.dispersion)[layers]
        flux = theta_d * slope
        flux_doubt = theta_d * doubt
        conductance = theta_d / np.abs(widths)
        scale = conductance[after] + conductance[before]
        jump = flux[after] - flux[before]
        uncertain = flux_doubt[after] + flux_doubt[before]
        findings.append(agreement(jump / scale, uncertain / scale, peak, values))
    return worst(*findings)


def _kept_by(
    reservoir: Reservoir, subject: Subject, x: float, time: float, span: float
) -> tuple[Array, Array, Array]:
    """height (dc/dt - M c), its error, and its size for a concentration of 1."""
    span = _passing_time(subject, span) / 4  # a slope needs a shorter panel than a mean does
    got = subject.solve(subject.case, x=[x], t=time - span * NODES)
    values, errors = got.concentration[:, 0], got.error_estimate[:, 0]
    fall, doubt = apply_rule(SLOPE, values, errors)
    rates = np.abs(reservoir.matrix)
    kept = -fall / span - reservoir.matrix @ values[0]
    uncertain = doubt / span + rates @ errors[0]
    size = 1 / span + rates.sum(axis=1)
    return reservoir.height * kept, reservoir.height * uncertain, reservoir.height * size


def _passing_time(subject: Subject, span: float) -> float:
    """The part of a span that a front takes to pass."""
    return float(span / np.sqrt(1 + subject.case.coefficients.peclet() / 20))


def rate_is_the_mass_flux(subject: Subject) -> Finding:
    """The quantity `rate` is theta (v c - D c'), on both faces of every layer."""
    model = subject.case.coefficients
    time, span = smooth_time(subject)
    faces = _faces(subject, time, span)
    got = subject.solve(subject.case, x=faces.x, t=[time], quantity="rate")
    darcy = (model.water_content * model.velocity)[faces.layers, None]
    theta_d = (model.water_content[:, None] * model.dispersion)[faces.layers]
    expected = darcy * faces.values[0] - theta_d * faces.slope
    estimate = got.error_estimate[0] + np.abs(darcy) * faces.estimate + theta_d * faces.doubt
    scale = np.abs(darcy) + theta_d / np.abs(faces.widths)
    difference = got.concentration[0] - expected
    return agreement(difference / scale, estimate / scale, faces.peak, expected / scale)


def mass_balance(subject: Subject) -> Finding | None:
    """In a slice across the middle interface:  gained = reacted + entered - left."""
    case = _with_readable_stores(subject) if subject.case.coefficients.stores else subject.case
    model = case.coefficients
    time, span = smooth_time(subject)
    edge = len(case.layers) // 2
    sides = [Side(edge, 1), Side(edge, -1)] if edge else [Side(edge, 1)]
    x, layers = _panels_at(subject, sides, span)
    if any(_hides_mass(store) for layer in layers for store in with_nested(model.stores_in(layer))):
        return None
    faces = [x[1, -1] if edge else 0.0, x[0, -1]]
    span = _passing_time(subject, span)
    t = time - span + span * NODES
    holders, peak = _holders(subject, case, x, layers, t)
    passed = subject.solve(case, x=faces, t=t[[0, -1]], quantity="mass")

    values = np.stack([holder.values for holder in holders], axis=2)
    errors = np.stack([holder.errors for holder in holders], axis=2)
    held, held_doubt = apply_rule(MEAN, values, errors)  # over each panel, at each time
    mean, mean_doubt = apply_rule(MEAN, held, held_doubt)  # and over the span as well

    capacity = np.array([holder.volume * holder.retardation for holder in holders])
    matrix = np.array([holder.volume * holder.matrix for holder in holders]) * span
    water = (model.water_content[layers] * np.abs(x[:, -1] - x[:, 0]))[:, None]
    gained = (capacity * (held[-1] - held[0])).sum(axis=0)
    produced = (water * model.production[layers]).sum(axis=0) * span
    reacted = np.einsum("lij,lj->i", matrix, mean) + produced
    entered, left = passed.concentration[1] - passed.concentration[0]

    darcy = model.water_content[layers] * model.velocity[layers]
    gained_doubt = (capacity * (held_doubt[0] + held_doubt[-1])).sum(axis=0)
    reacted_doubt = np.einsum("lij,lj->i", np.abs(matrix), mean_doubt)
    passed_doubt = passed.error_estimate.sum(axis=(0, 1))
    flow_mismatch = np.ptp(darcy) * span * peak
    estimate = gained_doubt + reacted_doubt + passed_doubt + flow_mismatch

    # Turns each mass into a concentration.
    scale = capacity.sum(axis=0) + np.abs(matrix).sum(axis=(0, 2)) + np.abs(darcy[0]) * time
    terms = np.array([gained, -reacted, -entered, left]) / scale
    return agreement(terms.sum(axis=0), estimate / scale, peak, terms)


def _with_readable_stores(subject: Subject) -> Case:
    """The case with a name for each store, and slabs for rock, which has no mean concentration."""
    numbers = count(1)
    model = with_slabs_for_rock(subject.case.coefficients, subject.duration)
    named = with_each_store(model, lambda store: replace(store, name=str(next(numbers))))
    return rebuilt(subject.case, named)


def _hides_mass(store: StoreCoefficients) -> bool:
    """Whether a store holds mass that reads as 0: a species that does not sorb, formed there."""
    return bool(formation_rates(store.matrix)[store.capacity == 0].any())


def _holders(
    subject: Subject, case: Case, x: Array, layers: Array, t: Array
) -> tuple[list[_Holder], float]:
    """The water and the stores in each of the panels `x`, and the water's peak concentration."""
    model = case.coefficients
    got = subject.solve(case, x=x.T.ravel(), t=t)
    shape = (t.size, NODES.size, layers.size, -1)
    values = got.concentration.reshape(shape).swapaxes(0, 1)
    errors = got.error_estimate.reshape(shape).swapaxes(0, 1)
    holders = []
    for panel, layer in enumerate(layers):
        width = abs(x[panel, -1] - x[panel, 0])
        volume = np.full(len(case.species), model.water_content[layer] * width)
        found = values[:, :, panel], errors[:, :, panel]
        holders.append(_Holder(volume, model.retardation[layer], model.matrix[layer], *found))
        for store in with_nested(model.stores_in(layer)):
            own = subject.solve(case, x=x[panel], t=t, quantity=f"store:{store.name}")
            found = own.concentration.swapaxes(0, 1), own.error_estimate.swapaxes(0, 1)
            holders.append(_Holder(store.capacity * width, store.retardation, store.matrix, *found))
    return holders, got.peak

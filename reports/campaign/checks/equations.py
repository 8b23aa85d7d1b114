"""The model's own equations, checked in panels so short that a polynomial follows the solution.

They need no grid, so they hold at any Peclet number. Each polynomial's error is its distance from
one of lower degree.
"""

from typing import NamedTuple

import numpy as np

from cases import Term
from cases.model.fields import Array
from cases.model.signals import evaluate

from ...quadrature import NODES, mean_weights, slope_weights
from .agreement import Finding, agreement, worst
from .subject import POSITION_ROUNDING, Subject

_FEWER = [0, 1, 3, 4, 5, 7, 8]  # the nodes of the polynomial of lower degree
_MEAN = np.array([mean_weights(), mean_weights(_FEWER)])
_SLOPE = np.array([slope_weights(), slope_weights(_FEWER)])


class _Side(NamedTuple):
    """Where a panel starts, and whether it runs towards the outlet (1) or the inlet (-1)."""

    edge: int
    direction: int


def _apply(rule: Array, values: Array, estimate: Array) -> tuple[Array, Array]:
    """Along the first axis: the result, and its error from the polynomial and from the values."""
    fine, coarse = np.tensordot(rule, values, axes=1)
    return fine, np.abs(fine - coarse) + np.tensordot(np.abs(rule[0]), estimate, axes=1)


def _smooth_time(subject: Subject) -> tuple[float, float]:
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


def _panels(subject: Subject, sides: list[_Side], span: float) -> tuple[Array, Array]:
    """For each side, the panel's points from the edge on, and the layer that they lie in."""
    edges, directions = np.array(sides).T
    layers = np.where(directions > 0, edges, edges - 1)
    widths = 0.5 * directions / subject.steepness(span)[layers]
    return subject.case.coefficients.edges[edges, None] + widths[:, None] * NODES, layers


def boundaries_and_interfaces(subject: Subject) -> Finding:
    """a c -+ b c' = g at the ends; c and theta D c' continuous at the interfaces."""
    case, model = subject.case, subject.case.coefficients
    count = len(case.layers)
    time, span = _smooth_time(subject)
    sides = [_Side(edge, 1) for edge in range(count)]
    sides += [_Side(edge, -1) for edge in range(1, count)]
    if model.outlet is not None:
        sides.append(_Side(count, -1))
    x, layers = _panels(subject, sides, span)
    widths = (x[:, -1] - x[:, 0])[:, None]

    got = subject.solve(case, x=x.T.ravel(), t=[time])
    shape = (NODES.size, len(sides), -1)
    values = got.concentration[0].reshape(shape)
    rounding = POSITION_ROUNDING * np.abs(x[:, :1] / widths) * np.ptp(values, axis=0)
    estimate = got.error_estimate[0].reshape(shape) + rounding
    # The slopes on both sides of an interface start from the one value on it, so a jump in c
    # shows as a wrong slope.
    slope, doubt = _apply(_SLOPE, values, estimate)
    slope, doubt = slope / widths, doubt / np.abs(widths)

    findings = []
    for end, side, outward in zip(model.conditions, (0, -1), (-1, 1), strict=False):
        given = end.gain * np.array([evaluate(signal, time) for signal in end.signals])
        scale = np.abs(end.a) + np.abs(end.b / widths[side])
        residual = end.a * values[0, side] + outward * end.b * slope[side] - given
        uncertain = np.abs(end.a) * estimate[0, side] + np.abs(end.b) * doubt[side]
        findings.append(agreement(residual / scale, uncertain / scale, got.peak, values))
    if count > 1:
        after, before = slice(1, count), slice(count, 2 * count - 1)
        theta_d = (model.water_content[:, None] * model.dispersion)[layers]
        flux = theta_d * slope
        flux_doubt = theta_d * doubt
        conductance = theta_d / np.abs(widths)
        scale = conductance[after] + conductance[before]
        jump = flux[after] - flux[before]
        uncertain = flux_doubt[after] + flux_doubt[before]
        findings.append(agreement(jump / scale, uncertain / scale, got.peak, values))
    return worst(*findings)


def mass_balance(subject: Subject) -> Finding:
    """In a slab across the middle interface:  gained = reacted + entered - left."""
    case, model = subject.case, subject.case.coefficients
    time, span = _smooth_time(subject)
    edge = len(case.layers) // 2
    sides = [_Side(edge, 1), _Side(edge, -1)] if edge else [_Side(edge, 1)]
    x, layers = _panels(subject, sides, span)
    faces = [x[1, -1] if edge else 0.0, x[0, -1]]
    span /= np.sqrt(1 + model.peclet() / 20)  # the time that a front takes to pass
    t = time - span + span * NODES
    got = subject.solve(case, x=x.T.ravel(), t=t)
    passed = subject.solve(case, x=faces, t=t[[0, -1]], quantity="mass")

    shape = (t.size, NODES.size, layers.size, -1)
    values = got.concentration.reshape(shape).swapaxes(0, 1)
    errors = got.error_estimate.reshape(shape).swapaxes(0, 1)
    held, held_doubt = _apply(_MEAN, values, errors)  # over each panel, at each time
    mean, mean_doubt = _apply(_MEAN, held, held_doubt)  # and over the span as well

    volume = (model.water_content[layers] * np.abs(x[:, -1] - x[:, 0]))[:, None]
    capacity = volume * model.retardation[layers]
    matrix = volume[:, :, None] * model.matrix[layers] * span
    gained = (capacity * (held[-1] - held[0])).sum(axis=0)
    produced = (volume * model.production[layers]).sum(axis=0) * span
    reacted = np.einsum("lij,lj->i", matrix, mean) + produced
    entered, left = passed.concentration[1] - passed.concentration[0]

    darcy = model.water_content[layers] * model.velocity[layers]
    gained_doubt = (capacity * (held_doubt[0] + held_doubt[-1])).sum(axis=0)
    reacted_doubt = np.einsum("lij,lj->i", np.abs(matrix), mean_doubt)
    passed_doubt = passed.error_estimate.sum(axis=(0, 1))
    flow_mismatch = np.ptp(darcy) * span * got.peak
    estimate = gained_doubt + reacted_doubt + passed_doubt + flow_mismatch

    # Turns each mass into a concentration.
    scale = capacity.sum(axis=0) + np.abs(matrix).sum(axis=(0, 2)) + np.abs(darcy[0]) * time
    terms = np.array([gained, -reacted, -entered, left]) / scale
    return agreement(terms.sum(axis=0), estimate / scale, got.peak, terms)

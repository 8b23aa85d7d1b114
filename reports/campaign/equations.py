"""The model's own equations, checked on the solution in panels so short that a polynomial follows it.

They need no grid, so they hold at any Peclet number. Each polynomial's error is its distance from one of lower degree.
"""

import numpy as np

from cases.model.fields import Array
from cases.model.signals import evaluate

from ..quadrature import NODES, mean_weights, slope_weights
from .subject import Finding, Subject, agreement, worst

_FEWER = [0, 1, 3, 4, 5, 7, 8]  # the nodes of the polynomial of lower degree
_MEAN = np.array([mean_weights(), mean_weights(_FEWER)])
_SLOPE = np.array([slope_weights(), slope_weights(_FEWER)])


def _apply(rule: Array, values: Array, estimate: Array) -> tuple[Array, Array]:
    """Along the first axis: the result, and its error from the polynomial and from the values."""
    fine, coarse = np.tensordot(rule, values, axes=1)
    return fine, np.abs(fine - coarse) + np.tensordot(np.abs(rule[0]), estimate, axes=1)


def _moment(subject: Subject) -> tuple[float, float]:
    """A time late in the longest stretch between switches, and how long nothing changes much before it."""
    marks = np.append(subject.switches[subject.switches < subject.duration], subject.duration)
    last = int(np.diff(marks).argmax())
    quiet, model = marks[last + 1] - marks[last], subject.case.coefficients
    frequency = max(
        [
            0.0,
            *(
                abs(getattr(part, "omega", 0))
                for end in model.conditions
                for s in end.signals
                for part in s
            ),
        ]
    )
    return float(marks[last] + 0.9 * quiet), float(
        min(quiet / 4, 1 / frequency if frequency else np.inf)
    )


def _panels(subject: Subject, sides: list[tuple[int, int]], span: float) -> tuple[Array, Array]:
    """For each (edge, direction), the panel's points from the edge on, and the layer that they lie in."""
    edges, directions = np.array(sides).T
    layers = edges - (directions < 0)
    widths = 0.5 * directions / subject.steepness(span)[layers]
    return subject.case.coefficients.edges[edges, None] + widths[:, None] * NODES, layers


def boundaries_and_interfaces(subject: Subject) -> Finding:
    """a c -+ b c' = g at the ends; c and theta D c' continuous at the interfaces."""
    case, model = subject.case, subject.case.coefficients
    count, (time, span) = len(case.layers), _moment(subject)
    sides = [(edge, 1) for edge in range(count)] + [
        (edge, -1) for edge in range(1, count + (model.outlet is not None))
    ]
    x, layers = _panels(subject, sides, span)
    got = subject.solve(case, x=x.T.ravel(), t=[time])
    values, estimate = (
        array[0].reshape(NODES.size, len(sides), -1)
        for array in (got.concentration, got.error_estimate)
    )
    widths = (x[:, -1] - x[:, 0])[:, None]
    estimate = estimate + 4e-16 * np.abs(x[:, :1] / widths) * np.ptp(
        values, axis=0
    )  # the points are rounded
    # The slope on one side of an interface starts from the value on it, so a jump in c shows as a wrong slope.
    slope, doubt = _apply(_SLOPE, values, estimate)
    slope, doubt = slope / widths, doubt / np.abs(widths)

    findings = []
    for end, side, outward in zip(model.conditions, (0, -1), (-1, 1), strict=False):
        given = end.gain * np.array([evaluate(signal, time) for signal in end.signals])
        scale = np.abs(end.a) + np.abs(end.b / widths[side])
        residual = end.a * values[0, side] + outward * end.b * slope[side] - given
        uncertain = np.abs(end.a) * estimate[0, side] + np.abs(end.b) * doubt[side]
        findings.append(agreement(residual / scale, uncertain / scale, got.peak, values))
    conductance = (model.water_content[:, None] * model.dispersion)[layers]
    after, before = slice(1, count), slice(count, 2 * count - 1)
    flux, doubt, scale = conductance * slope, conductance * doubt, conductance / np.abs(widths)
    scale = scale[after] + scale[before]
    if count > 1:
        jump, uncertain = flux[after] - flux[before], doubt[after] + doubt[before]
        findings.append(agreement(jump / scale, uncertain / scale, got.peak, values))
    return worst(*findings)


def mass_balance(subject: Subject) -> Finding:
    """In a slab across the middle interface: the gain is what crossed its faces plus what reacted."""
    case, model = subject.case, subject.case.coefficients
    (time, span), edge = _moment(subject), len(case.layers) // 2
    x, layers = _panels(subject, [(edge, 1), (edge, -1)][: 1 + bool(edge)], span)
    span /= np.sqrt(1 + model.peclet() / 20)  # the time that a front takes to pass
    t = time - span + span * NODES
    got = subject.solve(case, x=x.T.ravel(), t=t)
    passed = subject.solve(
        case, x=[x[1, -1] if edge else 0.0, x[0, -1]], t=t[[0, -1]], quantity="mass"
    )

    shape = (t.size, NODES.size, layers.size, -1)
    held, doubt = _apply(
        _MEAN,
        *(array.reshape(shape).swapaxes(0, 1) for array in (got.concentration, got.error_estimate)),
    )
    volume = (model.water_content[layers] * np.abs(x[:, -1] - x[:, 0]))[:, None]
    exposure, exposure_doubt = _apply(_MEAN, held, doubt)
    capacity, matrix = (
        volume * model.retardation[layers],
        volume[:, :, None] * model.matrix[layers] * span,
    )
    gained = (capacity * (held[-1] - held[0])).sum(axis=0)
    reacted = (
        np.einsum("lij,lj->i", matrix, exposure)
        + (volume * model.production[layers]).sum(axis=0) * span
    )
    crossed = np.diff(passed.concentration, axis=0)[0]
    estimate = (capacity * (doubt[0] + doubt[-1])).sum(axis=0) + np.einsum(
        "lij,lj->i", np.abs(matrix), exposure_doubt
    )
    darcy = model.water_content[layers] * model.velocity[layers]
    estimate = estimate + passed.error_estimate.sum(axis=(0, 1)) + np.ptp(darcy) * span * got.peak
    scale = capacity.sum(axis=0) + np.abs(matrix).sum(axis=(0, 2)) + np.abs(darcy[0]) * time
    terms = np.array([gained, -reacted, -crossed[0], crossed[1]]) / scale
    return agreement(terms.sum(axis=0), estimate / scale, got.peak, terms)

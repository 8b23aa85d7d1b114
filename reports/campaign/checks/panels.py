"""Panels so short that a polynomial follows the solution.

Each polynomial's error is its distance from one of lower degree.
"""

from typing import NamedTuple

import numpy as np

from cases import Term
from cases.model.fields import Array

from ...quadrature import NODES, mean_weights, slope_weights
from .subject import Subject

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


def panels_at(subject: Subject, sides: list[Side], span: float) -> tuple[Array, Array]:
    """For each side, the panel's points from the edge on, and the layer that they lie in."""
    edges, directions = np.array(sides).T
    layers = np.where(directions > 0, edges, edges - 1)
    widths = 0.5 * directions / subject.steepness(span)[layers]
    return subject.case.coefficients.edges[edges, None] + widths[:, None] * NODES, layers

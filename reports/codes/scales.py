"""The lengths and times that a grid must resolve, whatever its scheme."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cases import Case, Table, Term
from cases.model.fields import Array
from cases.model.signals import Part

# An unbounded layer is cut this many sqrt(D t / R) ahead of the front: erfc(4) is 2e-8.
_LENGTHS_TO_CUT = 8


class Interval(NamedTuple):
    """Between two output times or switches of a signal."""

    start: float
    end: float
    last_jump: float

    @property
    def since_jump(self) -> float:
        return self.end - self.last_jump


def intervals(case: Case) -> list[Interval]:
    parts, times = signal_parts(case), case.times()
    switches = {time for part in parts for time in part.switches if time < times.max()}
    jumps = {time for part in parts for time in jumps_of(part)}
    found, last_jump = [], 0.0
    for start, end in pairwise(sorted({0.0, *switches, *times.tolist()})):
        if start in jumps:
            last_jump = start
        found.append(Interval(start, end, last_jump))
    return found


def thicknesses(case: Case) -> Array:
    """The layers' thicknesses, with an unbounded one cut where nothing arrives."""
    layers = case.coefficients
    if layers.outlet is not None:
        return layers.thickness
    time = case.times().max() / layers.retardation[-1].min()
    advected = max(layers.velocity[-1], 0.0) * time
    diffused = math.sqrt(layers.dispersion[-1].max() * time)
    return np.append(layers.thickness[:-1], advected + _LENGTHS_TO_CUT * diffused)


def cells_needed(case: Case, per_length: float, peclet: float) -> Array:
    """The even cells in each layer that give `per_length` to its shortest length scale.

    There are more if their Peclet number would be above `peclet`. The counts are floats, since a
    case that is then refused may need any number.
    """
    layers = case.coefficients
    by_length = per_length / _shortest_lengths(case)
    by_flow = np.abs(layers.velocity) / layers.dispersion.min(axis=1) / peclet
    return np.ceil(thicknesses(case) * np.maximum(by_length, by_flow))


def _shortest_lengths(case: Case) -> Array:
    """Each layer's least of: its thickness, the distance diffused since a jump, a decay length."""
    layers, outputs = case.coefficients, set(case.times())
    youngest = min(each.since_jump for each in intervals(case) if each.end in outputs)
    fastest = max([1 / youngest, *(abs(term.omega) for term in _terms(case))])
    losses = np.abs(np.diagonal(layers.matrix, axis1=1, axis2=2))
    rates = np.maximum(fastest * layers.retardation, losses)
    return np.minimum(np.sqrt(layers.dispersion / rates).min(axis=1), thicknesses(case))


def fastest_change(case: Case, interval: Interval) -> float:
    """Radians of a signal's oscillation, or factors e of growth, in a unit of time."""
    layers = case.coefficients
    growth = (np.diagonal(layers.matrix, axis1=1, axis2=2) / layers.retardation).max()
    active = [term for term in _terms(case) if term.start <= interval.start < term.stop]
    return float(max([0.0, growth, *(max(abs(term.omega), -term.decay) for term in active)]))


def signal_parts(case: Case) -> list[Part]:
    ends = case.coefficients.conditions
    return [part for end in ends for signal in end.signals for part in signal]


def _terms(case: Case) -> list[Term]:
    return [part for part in signal_parts(case) if isinstance(part, Term)]


def jumps_of(part: Part) -> tuple[float, ...]:
    if isinstance(part, Table) and part.interpolation == "linear":
        return part.switches[:1]
    return part.switches

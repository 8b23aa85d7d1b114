"""The run as periods, in each of which the step and the boundary solutions stay the same."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cases import Case
from cases.model.fields import Array
from cases.model.signals import evaluate

from .column import Column, events


@dataclass(frozen=True, eq=False)
class Period:
    """`boundary` has axes (end, species). `output` is the time at its end, if that is printed."""

    step: float
    shifts: int
    boundary: Array
    output: float | None


def periods(case: Case, column: Column) -> list[Period]:
    """A signal that varies has its value at the middle of each step."""
    found = []
    outputs = set(case.times().tolist())
    for start, stop in pairwise(events(case).tolist()):
        if column.step is None:
            # Steps as short as a cell's diffusion time keep a varying signal at second order.
            cell_time = column.lengths.min() ** 2 / case.coefficients.dispersion.max()
            shifts = math.ceil((stop - start) / cell_time)
            step = (stop - start) / shifts
        else:
            step = column.step
            shifts = max(round((stop - start) / step), 1)
        values = boundary_values(case, start + step * (np.arange(shifts) + 0.5))
        changes = np.flatnonzero((values[1:] != values[:-1]).any(axis=(1, 2))) + 1
        for first, last in pairwise([0, *changes.tolist(), shifts]):
            output = stop if last == shifts and stop in outputs else None
            found.append(Period(step, last - first, values[first], output))
    return found


def boundary_values(case: Case, t: Array) -> Array:
    """With axes (time, end, species)."""
    values = np.zeros((t.size, 2, len(case.species)))
    for side, end in enumerate(case.coefficients.conditions):
        for species, signal in enumerate(end.signals):
            values[:, side, species] = evaluate(signal, t)
    return values

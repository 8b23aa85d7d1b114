"""The cells of the column.

Water moves one cell in a step, so a cell is |v| step long and all cells hold the same water.
Each layer's travel time, output time and jump of a signal is then a whole number of steps.
Steps are in the case's time, which is PHREEQC's times `time_unit`.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from cases import Case
from cases.model.fields import Array
from cases.model.signals import Table

# An unbounded layer is cut where the cut changes the graded cells by exp(-14), about 1e-6.
_CUT_EXPONENT = 14.0
# Two durations are in a whole ratio if they miss it by no more than typed numbers' rounding.
_RATIO_ROUNDING = 1e-9
_LARGEST_DENOMINATOR = 10_000  # more steps than this between two events could never be run
# Dispersivities are larger by this share, so that rounding never decides the number of mixing runs.
TIE_BREAK = 1e-12


@dataclass(frozen=True, eq=False)
class Column:
    """`counts` and `lengths` of cells are by layer. Without flow there is no `step`."""

    counts: Array
    lengths: Array
    step: float | None
    graded_cells: int

    @property
    def cells(self) -> int:
        return int(self.counts.sum())

    def cells_of(self, layer: int) -> range:
        """PHREEQC's numbers, which start at 1."""
        before = int(self.counts[:layer].sum())
        return range(before + 1, before + int(self.counts[layer]) + 1)


def has_flow(case: Case) -> bool:
    return bool(case.coefficients.velocity.any())


def time_unit(case: Case) -> float:
    """What a second of PHREEQC's stands for: 1, or the least R if that is less.

    Sorption cannot bring R below 1. Dividing every R and the time by one number changes nothing.
    """
    layers = case.coefficients
    factors = [layers.retardation, *(store.retardation for store in layers.all_stores())]
    return min(1.0, *(float(each.min()) for each in factors))


def conditions(case: Case) -> list[str]:
    """PHREEQC's names for the two ends. Where water leaves, "flux" is a zero gradient."""
    other = "flux" if has_flow(case) else "closed"
    ends = (case.inlet, case.outlet)
    return ["constant" if end and end.type == "concentration" else other for end in ends]


def events(case: Case) -> Array:
    """The output times and the jumps of signals before the last of them, from 0 on."""
    times = case.times()
    jumps: list[float] = []
    for end in case.coefficients.conditions:
        for part in (part for signal in end.signals for part in signal):
            is_continuous = isinstance(part, Table) and part.interpolation == "linear"
            jumps += part.switches[:1] if is_continuous else part.switches
    return np.unique([0.0, *times, *(jump for jump in jumps if jump < times.max())])


def longest_step(case: Case) -> float | None:
    """The longest that divides every travel time and event, if there is one."""
    layers = case.coefficients
    travel = layers.thickness / _speed(case)
    durations = np.concatenate([travel[np.isfinite(travel)], events(case)[1:]])
    shortest = float(durations.min())
    parts = 1
    for ratio in (durations / shortest).tolist():
        fraction = Fraction(ratio).limit_denominator(_LARGEST_DENOMINATOR)
        parts = math.lcm(parts, fraction.denominator)
        if abs(fraction - ratio) > _RATIO_ROUNDING * ratio or parts > _LARGEST_DENOMINATOR:
            return None
    return shortest / parts


def column_of(case: Case, cells: int) -> Column:
    """The column nearest to so many cells."""
    layers = case.coefficients
    thickness = _cut_thickness(case)
    step = None
    if has_flow(case):
        longest = longest_step(case)
        assert longest is not None, "`obstacle` refuses such a case"
        speed = _speed(case)
        travel = thickness / speed
        step = longest / max(round(cells * longest / travel.sum()), 1)
        counts = np.round(travel / step)
        if layers.outlet is None:
            counts[-1] = math.ceil(travel[-1] / step)
        lengths = speed * step
    else:
        fewest = _fewest_without_flow(thickness)
        counts = fewest * max(round(cells / fewest.sum()), 1)
        lengths = thickness / counts
    graded = counts.sum()
    if layers.outlet is None:
        in_last_layer = (_reach(case) - layers.edges[-2]) / lengths[-1]
        graded = counts[:-1].sum() + max(round(in_last_layer), 1)
    return Column(counts.astype(int), lengths, step, int(graded))


def fewest_cells(case: Case) -> float:
    """Every column has a whole multiple of this, but for rounding in an unbounded layer."""
    thickness = _cut_thickness(case)
    if not has_flow(case):
        return float(_fewest_without_flow(thickness).sum())
    longest = longest_step(case)
    assert longest is not None, "`obstacle` refuses such a case"
    return float((thickness / _speed(case)).sum() / longest)


def mixing_runs(case: Case, column: Column, step: float) -> int:
    """Into how many PHREEQC divides a step, so that a cell keeps a third of its water in each.

    That is exact with flow, and an estimate without.
    """
    counts = np.minimum(column.counts, 3)  # a layer's inner cells are all alike
    dispersion = case.coefficients.dispersion[:, 0] * (1 + TIE_BREAK)
    shares = np.repeat(dispersion * step / time_unit(case) / column.lengths**2, counts)
    between = 2 / (1 / shares[:-1] + 1 / shares[1:])
    is_fixed = np.array(conditions(case)) == "constant"
    first, last = is_fixed * shares[[0, -1]] * (1 if has_flow(case) else 2)
    faces = np.array([first, *between, last])
    runs = 1 + math.floor(1.5 * (faces[:-1] + faces[1:]).max())
    return max(runs, 2) if is_fixed.any() else runs


def _speed(case: Case) -> Array:
    return np.abs(case.coefficients.velocity) / time_unit(case)


def _fewest_without_flow(thickness: Array) -> Array:
    return np.round(thickness / thickness.min())


def _reach(case: Case) -> float:
    """How far an unbounded column is graded."""
    reach = float(case.coefficients.edges[-2])
    if case.output.x is not None:
        reach = max(reach, float(case.positions().max()))
    return reach or _margin(case)


def _margin(case: Case) -> float:
    """The effect of a cut falls upstream as exp(-v d / D), and as exp(-d^2 R / 4 D t)."""
    layers = case.coefficients
    dispersion, velocity = layers.dispersion[-1, 0], layers.velocity[-1]
    spread = 4 * dispersion * case.times().max() / layers.retardation[-1].min()
    margin = math.sqrt(_CUT_EXPONENT * spread)
    return float(min(margin, _CUT_EXPONENT * dispersion / velocity) if velocity else margin)


def _cut_thickness(case: Case) -> Array:
    layers = case.coefficients
    thickness = layers.thickness.copy()
    if layers.outlet is None:
        thickness[-1] = _reach(case) - layers.edges[-2] + _margin(case)
    return thickness

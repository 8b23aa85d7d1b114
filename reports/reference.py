"""The best available truth for a case, with its accuracy. No method is its own reference."""

import warnings
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

import cases
import finitevolume
import semianalytic
from cases import AccuracyWarning, Case, closed_forms
from cases.fields import Array
from cases.request import Request

_AFFORDABLE = 60.0  # predicted seconds of multiple precision


@dataclass(frozen=True, eq=False)
class Reference:
    """`values` are at the case's own times and points, and `accuracy` is a fraction of `peak`."""

    values: Array
    peak: float
    accuracy: float
    source: str

    def __str__(self) -> str:
        return f"{self.source} ({self.accuracy:.0e})"

    def error(self, values: Array | None) -> float | None:
        """As a fraction of the peak: None without values, and inf if any of them is not finite."""
        return None if values is None else distance(values, self.values) / self.peak


def distance(one: Array, other: Array) -> float:
    with np.errstate(all="ignore"):
        largest = float(np.abs(one - other).max())
    return np.inf if np.isnan(largest) else largest


def known(case: Case) -> Reference | None:
    """A closed form or stored values, which owe nothing to the double-precision solvers."""
    if (values := cases.stored_values(case)) is not None:
        accuracy, source = 5e-15, "stored values"
    elif (values := closed_forms.for_case(case, case.positions(), case.times())) is not None:
        # Rounding x - v t moves a front of relative width 1 / sqrt(Peclet).
        accuracy, source = 1e-14 + 2e-16 * np.sqrt(case.coefficients.peclet(case.positions().max())), "closed form"
    else:
        return None
    return Reference(values, Request.of(case, None, None, "resident", 1).peak(values) or 1.0, accuracy, source)


def reference_for(case: Case, judging_auto: bool = False) -> Reference:
    if found := known(case):
        return found
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # the accuracy reached is stated instead
        best, source = semianalytic.solve(case), "semi-analytical solver"
        if judging_auto and find_spec("flint") and _digits_cost(case, best.evaluations or 0) < _AFFORDABLE:
            best, source = semianalytic.solve_digits(case, 16), "multiple precision"
        elif judging_auto:
            best, source = finitevolume.solve(case, tolerance=1e-9, effort=0.5), "extrapolated finite volumes"
    peak = best.peak or 1.0
    return Reference(best.concentration, peak, max(float(best.error_estimate.max()) / peak, 2e-16), source)


def _digits_cost(case: Case, evaluations: int) -> float:
    """Multiple precision sums one series for each pair of a time and an earlier switch."""
    parts = [part for end in case.coefficients.conditions for signal in end.signals for part in signal]
    starts = np.unique([0.0, *(time for part in parts for time in part.switches)])
    pairs, size = int(np.searchsorted(starts, np.unique(case.times())).sum()), len(case.species)
    each = len(case.layers) * (2e-4 + 2e-5 * size**3) + 4e-6 * case.positions().size * size
    return pairs * max(150, evaluations / min(max(pairs, 1), 4)) * each

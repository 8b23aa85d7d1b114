"""The best available truth for a case, with its accuracy. No method is its own reference."""

from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

import cases
import finitevolume
import semianalytic
from cases import Case, Solution
from cases.errors import holding_warnings
from cases.model.fields import Array
from cases.model.request import Request
from cases.registry import closed_forms

from .verdicts import FAIL, NOT_TESTED, PASS, scale_of

TIGHTEST = 1e-13  # the semi-analytical solver gains little from a lower tolerance
_AFFORDABLE = 60.0  # predicted seconds of multiple precision
_DIGITS = 16
_ROUNDING = 2e-16  # of the peak: no reference in double precision is better
# A solver's promise is confirmed by a reference that shows at least this multiple of it.
# For ten digits that is six, which finite volumes reach where multiple precision is too slow.
_WEAKEST_EVIDENCE = 1e4
_TWO_DIGITS = 1e-2  # and less than this confirms nothing


@dataclass(frozen=True, eq=False)
class Reference:
    """`values` are at the case's own times and points, and `accuracy` is a fraction of `peak`.

    `peak` is the largest true value. If that is not `resolved`, it is the `floored_peak`, of which
    a solver's own tolerance is a fraction.
    """

    values: Array
    peak: float
    accuracy: float
    source: str
    floored_peak: float
    resolved: bool

    @classmethod
    def of(cls, case: Case, values: Array, doubt: float, source: str) -> "Reference":
        """`doubt` is the largest absolute error of the values."""
        scale, floored = scale_of(values, doubt), floored_peak(case, values)
        peak, doubt = scale or floored, np.inf if np.isnan(doubt) else doubt
        return cls(values, peak, max(doubt / peak, _ROUNDING), source, floored, bool(scale))

    def __str__(self) -> str:
        return f"{self.source} ({self.accuracy:.0e})"

    @property
    def doubt(self) -> float:
        return self.accuracy * self.peak

    def error(self, values: Array | None) -> float | None:
        """As a fraction of the peak: None without values, and inf if any of them is not finite."""
        return None if values is None else distance(values, self.values) / self.peak

    def verdict(self, error: float | None, tolerance: float) -> str:
        """Whether a solver with this `error` has kept to its own `tolerance`.

        Zeros may keep to it, far below the input. They show no digit, and so are not tested.
        """
        promised = tolerance * self.floored_peak / self.peak
        if error is None or error > promised + self.accuracy:
            return FAIL
        shown = error + self.accuracy <= min(_WEAKEST_EVIDENCE * tolerance, _TWO_DIGITS)
        return PASS if self.resolved and shown else NOT_TESTED


def floored_peak(case: Case, values: Array) -> float:
    return Request.of(case, None, None, "resident", 1).peak(values) or 1.0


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
        accuracy, source = (
            1e-14 + 2e-16 * np.sqrt(case.coefficients.peclet(case.positions().max())),
            "closed form",
        )
    else:
        return None
    return Reference.of(case, values, float(accuracy) * floored_peak(case, values), source)


def reference_for(case: Case, judging_auto: bool = False) -> Reference:
    """Known values are good to a fraction of the input, so far below that a solver may do better."""
    found = known(case)
    if found and found.resolved and found.peak == found.floored_peak:
        return found
    with holding_warnings():  # the accuracy reached is stated instead
        best, source = semianalytic.solve(case), "semi-analytical solver"
        if judging_auto and find_spec("flint") and digits_cost(case, best, _DIGITS) < _AFFORDABLE:
            best, source = semianalytic.solve_digits(case, _DIGITS), "multiple precision"
        elif judging_auto and found:
            return found
        elif judging_auto:
            best, source = (
                finitevolume.solve(case, tolerance=1e-9, effort=0.5),
                "extrapolated finite volumes",
            )
    solved = Reference.of(case, best.concentration, float(best.error_estimate.max()), source)
    return found if found and found.doubt <= solved.doubt else solved


def digits_cost(case: Case, rough: Solution, digits: int) -> float:
    """Predicted seconds for multiple precision to repeat a solution.

    It sums one series for each pair of a time and an earlier switch.
    """
    parts = [
        part for end in case.coefficients.conditions for signal in end.signals for part in signal
    ]
    starts = np.unique([0.0, *(time for part in parts for time in part.switches)])
    pairs, size = int(np.searchsorted(starts, np.unique(rough.t)).sum()), len(case.species)
    each = len(case.layers) * (2e-4 + 2e-5 * size**3) + 4e-6 * rough.x.size * size
    terms = max(150, (rough.evaluations or 0) / min(max(pairs, 1), 4)) * digits / _DIGITS
    return pairs * terms * each

"""A peak whose floor is a share of the undiluted input. A solver's own floor is lower."""

from numpy.typing import ArrayLike

from cases import Case
from cases.model.coefficients import Coefficients
from cases.model.request import LEAST_PEAK, Request


def source_peak(
    problem: Case | Coefficients,
    peak: float,
    x: ArrayLike | None = None,
    t: ArrayLike | None = None,
    quantity: str = "resident",
) -> float:
    """`x` and `t` default to the case's own."""
    return max(peak, LEAST_PEAK * Request.of(problem, x, t, quantity, 1).input_scale)

"""One inversion method on one case, at each of the orders worth trying."""

import numpy as np

import semianalytic
from cases import Case
from semianalytic.inversion.methods import NAMED

from ..records import Row
from ..reference import Reference
from ..work import attempt

METHODS = (*NAMED, "auto")
_AUTO_SWEEP = (16, 24, 32, 48, 64, 96, 128, 192, 256)


def color_of(method: str) -> int:
    return semianalytic.INVERSIONS.index(method)


def measure(case: Case, truth: Reference, method: str, order: int | None) -> Row:
    """An estimate is honest if no error exceeds ten times the largest estimate at the same time and point."""
    outcome = attempt(semianalytic.solve, case, inversion=method, order=order, check=False)
    row = {
        "case": case.name,
        "method": method,
        "order": order,
        "error": truth.error(outcome.values),
    }
    if (solution := outcome.solution) is None:
        return row | {
            "estimate": None,
            "honest": None,
            "evaluations": None,
            "seconds": None,
            "reason": outcome.reason,
        }
    with np.errstate(invalid="ignore"):
        errors, estimates = (
            np.abs(solution.concentration - truth.values).max(axis=2),
            solution.error_estimate.max(axis=2),
        )
    floor = 1e-13 * truth.floored_peak + truth.doubt
    honest = bool((np.isinf(estimates) | (errors <= 10 * estimates + floor)).all())
    error = truth.error(solution.concentration) or 0.0
    return row | {
        "estimate": float(estimates.max()) / truth.peak,
        "honest": honest,
        "evaluations": solution.evaluations,
        "seconds": outcome.seconds,
        "reason": "overflow" if np.isinf(error) else "no correct digit" if error > 0.1 else "",
    }


def sweep(case: Case, truth: Reference, method: str, with_auto: bool = False) -> list[Row]:
    """The default order first. The sweep ends early at the floor set by rounding, past which it only costs more."""
    default = NAMED[method].default if method in NAMED else None
    rows = [measure(case, truth, method, default)]
    for order in NAMED[method].sweep if method in NAMED else _AUTO_SWEEP * with_auto:
        if order != default:
            rows.append(measure(case, truth, method, order))
            if order > (default or 0) and (rows[-1]["error"] or 0) < max(5e-11, truth.accuracy):
                break
    return rows


def best_of(rows: list[Row]) -> Row:
    return min(rows, key=lambda row: np.inf if row["error"] is None else row["error"])

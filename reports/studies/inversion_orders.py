"""One inversion method on one case, at each of the orders worth trying."""

from collections.abc import Iterable

import numpy as np

import semianalytic
from cases import Case, Solution
from semianalytic.inversion.methods import NAMED

from ..records import Column, Row
from ..reference import Reference
from ..work import attempt

METHODS = (*NAMED, "auto")
COLUMNS = (
    Column("case", "case"),
    Column("method", "method"),
    Column("order", "order"),
    Column("error", "error", ".1e"),
    Column("honest", "honest"),
    Column("evaluations", "evaluations"),
    Column("seconds", "seconds", ".3f"),
    Column("best_order", "best order"),
    Column("best_error", "best error", ".1e"),
    Column("best_honest", "best honest"),
    Column("best_evaluations", "best evaluations"),
    Column("best_seconds", "best seconds", ".3f"),
    Column("reason", "note"),
)
NOTE = (
    "Each method runs at its default order, and at the best of those tried. Its own estimate is "
    "honest if no error is more than ten times as large. Evaluations are values of s, each serving "
    "all points and species."
)
_AUTO_SWEEP = (16, 24, 32, 48, 64, 96, 128, 192, 256)
_HONEST_FACTOR = 10  # an estimate is no bound, but it must give the size of the error
_ROUNDING = 1e-13  # of the floored peak: an error that no estimate need cover
_NO_DIGIT = 0.1  # of the peak
_GOOD_ENOUGH = 5e-11  # of the peak: ten digits, past which a higher order only costs more


def sweep(case: Case, truth: Reference, method: str, with_auto: bool = False) -> list[Row]:
    """A row for each order, the default first. `auto` chooses its own order, unless `with_auto`."""
    default: int | None = None
    orders: Iterable[int] = _AUTO_SWEEP if with_auto else ()
    if method in NAMED:
        default, orders = NAMED[method].default, NAMED[method].sweep
    enough = max(_GOOD_ENOUGH, truth.accuracy)
    rows = [_measure(case, truth, method, default)]
    for order in orders:
        if order == default:
            continue
        rows.append(_measure(case, truth, method, order))
        if order > (default or 0) and (rows[-1]["error"] or 0) < enough:
            break
    return rows


def default_and_best(rows: list[Row], truth: Reference) -> Row:
    """A sweep as one row, with the keys of COLUMNS."""
    best = min(rows, key=error_of)
    row = dict(rows[0])
    for key in ("order", "error", "honest", "evaluations", "seconds"):
        row[f"best_{key}"] = best[key]
    return row | {"reference": str(truth), "reference_accuracy": truth.accuracy}


def error_of(row: Row, key: str = "error") -> float:
    """Infinite where the method gave no result."""
    return np.inf if row[key] is None else float(row[key])


def _measure(case: Case, truth: Reference, method: str, order: int | None) -> Row:
    outcome = attempt(semianalytic.solve, case, inversion=method, order=order, check=False)
    error = truth.error(outcome.values)
    row: Row = {"case": case.name, "method": method, "order": order, "error": error}
    if (solution := outcome.solution) is None:
        unknown = dict.fromkeys(("estimate", "honest", "evaluations", "seconds"))
        return row | unknown | {"reason": outcome.reason}
    return row | {
        "estimate": float(solution.error_estimate.max()) / truth.peak,
        "honest": _is_honest(solution, truth),
        "evaluations": solution.evaluations,
        "seconds": outcome.seconds,
        "reason": _remark(truth.error(solution.concentration) or 0.0),
    }


def _is_honest(solution: Solution, truth: Reference) -> bool:
    """At each time and point, the largest error against the largest estimate of any species."""
    with np.errstate(invalid="ignore"):
        errors = np.abs(solution.concentration - truth.values).max(axis=2)
        estimates = solution.error_estimate.max(axis=2)
    floor = _ROUNDING * truth.floored_peak + truth.doubt
    covered = errors <= _HONEST_FACTOR * estimates + floor
    return bool((np.isinf(estimates) | covered).all())


def _remark(error: float) -> str:
    if np.isinf(error):
        return "overflow"
    return "no correct digit" if error > _NO_DIGIT else ""

"""The verdict on a code's three finest grids. docs/verdicts.md states the rule."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cases import Case

from .. import verdicts
from ..records import Row
from ..standard import Standard
from ..verdicts import FAIL, NOT_FINITE, NOT_TESTED, PASS, ROUNDED, beats_zeros
from ..verification.asserting import ORDER_SLACK
from ..verification.causes.registry import GRID_CAUSE
from ..verification.diagnosis import Diagnosis, diagnosis_of
from ..verification.error_tables import species_rows
from ..verification.graded_result import GradedResult, grades_of
from ..verification.rounding import allowing_for_rounding
from .measuring import USUAL, Grid, lack_of_evidence
from .richardson import extrapolated, offset

FEWEST_GRIDS = 3
_PRINTING = 1e-6  # of the peak: single precision, or six printed digits, leave this on any grid
_ROUNDING = 1e-12  # of the peak: the same for a faint species, in double precision
_LARGEST_ERROR = 0.1  # of the peak: a larger one could hide almost any mistake
_FURTHER_RISE = 2.0  # times its last rise: as much as an order may yet gain on finer grids
_TO_EXPLAIN = 0.5  # of the finest grid's error: the tolerance under which it is diagnosed
_FINER = "use finer grids"
_ELSEWHERE = "it converges to something else"
_SAME = "every grid has the same values, as if the number of cells were ignored"
_STAYS = (
    ". It does not fall as it should: check D, the scheme's order, "
    "and that the time step shrinks with the cells"
)


class Finding(NamedTuple):
    verdict: str
    reason: str = ""
    order: float | None = None


def judged(case: Case, grids: Sequence[Grid], expected: float, norm: str) -> Row:
    """The verdict on `grids`, which run from coarse to fine, with a diagnosis of a failure."""
    finding = finding_of(case, grids, expected, norm)
    row: Row = finding._asdict() | {"error": grids[-1].error()}
    if finding.verdict != FAIL or not 0 < row["error"] < math.inf:
        return row
    finest = grids[-1]
    result, of_rounding = allowing_for_rounding(case, finest.quantity, _failing(case, finest))
    if result.is_rounded and result.verdict == NOT_TESTED:
        return row | {"verdict": NOT_TESTED, "reason": f"{ROUNDED}; print them with more digits"}
    diagnosis = _diagnosis(case, finest)
    if _ELSEWHERE in finding.reason and diagnosis.entries.get("cause") in (None, GRID_CAUSE):
        # The grid's own error may hide a small mistake, which the limit shows alone.
        of_limit = _diagnosis(case, extrapolated(case, _finest(grids), expected))
        if of_limit.entries.get("causes") or not diagnosis.entries.get("causes"):
            diagnosis = of_limit
    causes = {key: diagnosis.entries[key] for key in diagnosis.entries.keys() & {"cause", "causes"}}
    advice = _STAYS if causes.get("cause") == GRID_CAUSE else ""
    return row | causes | {"reason": finding.reason + of_rounding + diagnosis.text + advice}


def finding_of(case: Case, grids: Sequence[Grid], expected: float, norm: str) -> Finding:
    """The finding of the worst species: by verdict, and then by order."""
    grids = _finest(grids)
    for grid in grids:
        if any(grid.result.not_finite):
            return Finding(FAIL, f"on {grid.cells:,} cells, {NOT_FINITE}")
    if len(grids) < FEWEST_GRIDS:
        return Finding(NOT_TESTED, f"an order needs {FEWEST_GRIDS} different grids")
    for grid in grids:
        if lack := lack_of_evidence(case, grid):
            return Finding(NOT_TESTED, f"on {grid.cells:,} cells, {lack}")

    findings = {species: _of_species(grids, species, expected, norm) for species in case.species}
    species = min(findings, key=lambda name: _rank(findings[name]))
    worst = findings[species]
    if worst.verdict == FAIL and _are_the_same(grids):
        return worst._replace(reason=f"{worst.reason}: {_SAME}")
    if worst.verdict != PASS and len(findings) > 1:
        return worst._replace(reason=f"{species}: {worst.reason}")
    return worst


def observed_order(coarse: Grid, fine: Grid, norm: str) -> float | None:
    """The order at which the largest error of any species falls between two grids."""
    if fine.cells <= coarse.cells or fine.error() <= _PRINTING:
        return None
    errors = (grid.error(norm) * grid.peak for grid in (coarse, fine))
    return verdicts.observed_order(next(errors), next(errors), fine.cells / coarse.cells)


def _finest(grids: Sequence[Grid]) -> list[Grid]:
    return list({grid.cells: grid for grid in grids}.values())[-FEWEST_GRIDS:]


def _are_the_same(grids: Sequence[Grid]) -> bool:
    first, *others = (grid.result.sites.observed for grid in grids)
    return all(np.array_equal(first, other) for other in others)


def _rank(finding: Finding) -> tuple[int, float]:
    order = math.inf if finding.order is None else finding.order
    return (FAIL, NOT_TESTED, PASS).index(finding.verdict), order


def _of_species(grids: Sequence[Grid], species: str, expected: float, norm: str) -> Finding:
    rows, peak = [grid.rows[species] for grid in grids], grids[-1].peak
    floor = _floor(rows[-1], peak)
    is_exact = [row["max_error"] <= floor + row["reference_error"] for row in rows]
    orders = [_order(*pair, species, norm) for pair in pairwise(grids)]
    if is_exact[-1]:
        if not any(is_exact[:-1]) and orders[0] is not None and orders[0] < expected - ORDER_SLACK:
            return Finding(FAIL, _too_slow(orders[0], expected), orders[0])
        reason = "the error is at the level of rounding"
        return Finding(PASS, reason, None if any(is_exact[:-1]) else orders[0])

    before, order = orders
    better_than_zeros = [beats_zeros(row["max_error"], row["largest_true"]) for row in rows]
    if order is None:
        return Finding(FAIL, "the error does not fall")
    bias = offset(grids, species, expected)
    if bias * peak > floor:
        reason = f"{_ELSEWHERE}, about {bias:.1e} of the peak from the truth"
        return Finding(FAIL, reason, order)
    if order < expected - ORDER_SLACK:
        if before is not None and before > 0 and _may_yet_reach(before, order, expected):
            reason = f"the order is still rising, from {before:.2f} to {order:.2f}; {_FINER}"
            return Finding(NOT_TESTED, reason, order)
        if not better_than_zeros[-1]:
            return Finding(FAIL, "the finest grid is no better than zeros", order)
        return Finding(FAIL, _too_slow(order, expected), order)
    if not all(better_than_zeros):
        return Finding(NOT_TESTED, f"a grid is no better than zeros; {_FINER}", order)
    if before is None or before <= 0:
        return Finding(NOT_TESTED, f"the error falls only on the last grid; {_FINER}", order)
    if rows[-1][f"{norm}_error"] > _LARGEST_ERROR * rows[-1]["peak"]:
        reason = f"the error is still above {_LARGEST_ERROR:.0%} of the peak; {_FINER}"
        return Finding(NOT_TESTED, reason, order)
    return Finding(PASS, "", order)


def _floor(row: Row, peak: float) -> float:
    """The error that is only rounding. It is lower for a faint species, or zeros would pass."""
    return min(_PRINTING * peak, USUAL.tolerance * row["largest_true"]) + _ROUNDING * peak


def _order(coarse: Grid, fine: Grid, species: str, norm: str) -> float | None:
    """A species' order between two grids, with the reference's error counted against it."""
    first, second = coarse.rows[species], fine.rows[species]
    least = first[f"{norm}_error"] - first["reference_error"]
    most = second[f"{norm}_error"] + second["reference_error"]
    return verdicts.observed_order(least, most, fine.cells / coarse.cells)


def _may_yet_reach(before: float, order: float, expected: float) -> bool:
    return order + _FURTHER_RISE * (order - before) >= expected - ORDER_SLACK


def _too_slow(order: float, expected: float) -> str:
    if order < min(ORDER_SLACK, expected / 2):
        return "the error does not fall"
    return f"the error falls at order {order:.2f}, and {expected:g} is expected"


def _diagnosis(case: Case, grid: Grid) -> Diagnosis:
    result = _failing(case, grid)
    return diagnosis_of(case, grid.quantity, result, species_rows(result))


def _failing(case: Case, grid: Grid) -> GradedResult:
    """The result under a tolerance that it misses, as `verify` needs for a diagnosis."""
    result = grid.result
    standard = Standard(min(USUAL.tolerance, _TO_EXPLAIN * grid.error()))
    grades = grades_of(case, result.sites, grid.quantity, result.expected, standard)
    return replace(result, standard=standard, grades=grades)

"""Whether the errors on a series of grids show second order."""

import math
from itertools import pairwise

from ..records import Row
from ..reference import Reference
from ..verdicts import FAIL, NOT_TESTED, PASS, beats_zeros, observed_order

LEAST_ORDER = 1.8  # 2, less a margin for higher terms and for rounded cell counts
_GRIDS = 3  # across three, the rounding of cell counts matters less
# Between neighbours that rounding shows more, so they need only be clear of first order,
# and only if one has this many times the nodes of the other.
_LEAST_STEP_ORDER = 1.25
_CLEAR_STEP = 1.5


def second_order(rows: list[Row], truth: Reference, floor: float) -> tuple[str, str]:
    """The verdict, and why. Errors are known to within `floor`, as fractions of the peak."""
    above = [row for row in rows if not row["floor"]][-_GRIDS:]
    if broken := [row for row in above if row["error"] is None or math.isinf(row["error"])]:
        return FAIL, f"no usable result on {broken[-1]['nodes']:,} nodes: {broken[-1]['reason']}"
    finest = rows[-1]
    if not truth.resolved:
        return NOT_TESTED, "the true values are zero, or too small to resolve; choose other output"
    if not beats_zeros(finest["error"], 1.0):
        return FAIL, f"the result on {finest['nodes']:,} nodes is no better than zeros"
    usable = [row for row in above if beats_zeros(row["error"], 1.0)]
    if len(usable) < 2:
        return _down_to_floor(usable, rows, floor)

    order = _order(usable[0], usable[-1])
    stalled = any(_stalls(*pair) for pair in pairwise(usable))
    detail = f"the order from {usable[0]['nodes']:,} to {usable[-1]['nodes']:,} nodes is "
    detail += f"{order:+.2f}; {LEAST_ORDER} is required"
    if stalled:
        return FAIL, f"{detail}, and the error stalls"
    return PASS if order >= LEAST_ORDER else FAIL, detail


def _down_to_floor(usable: list[Row], rows: list[Row], floor: float) -> tuple[str, str]:
    """One grid above the floor, and the next at it, still bound the order from below."""
    finest = rows[-1]
    if usable and finest["floor"]:
        coarse, fine = usable[0], rows[rows.index(usable[0]) + 1]
        ratio = _refinement(coarse, fine)
        order = observed_order(coarse["error"], fine["error"], ratio, (floor, floor))
        if order is not None and order >= LEAST_ORDER:
            grids = f"from {coarse['nodes']:,} to {fine['nodes']:,} nodes"
            return PASS, f"the order {grids} is at least {order:+.2f}; {LEAST_ORDER} is required"
    detail = f"the error on the finest grid is {finest['error']:.1e}, and no order can be seen"
    if finest["floor"]:
        return NOT_TESTED, f"{detail}; use coarser grids, or a lower --time-tolerance"
    return FAIL, detail


def _refinement(coarse: Row, fine: Row) -> float:
    return (fine["nodes"] - 1) / (coarse["nodes"] - 1)


def _order(coarse: Row, fine: Row) -> float:
    order = observed_order(coarse["error"], fine["error"], _refinement(coarse, fine))
    assert order is not None, "both errors are above the floor"
    return order


def _stalls(coarse: Row, fine: Row) -> bool:
    return _refinement(coarse, fine) > _CLEAR_STEP and _order(coarse, fine) < _LEAST_STEP_ORDER

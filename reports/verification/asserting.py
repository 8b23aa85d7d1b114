"""Verification inside a test suite."""

from typing import Any

from cases import InputError
from cases.model import fields

from ..output.tables import render
from ..records import Row, Study
from ..verdicts import PASS
from ..work import CaseLike
from .grading import EVERY_SPECIES, verify
from .orders import evident_order

ORDER_SLACK = 0.2  # two grids of a practical size show an order only this well
_NO_ORDER = (
    "No order can be seen. That needs two results up to the same time, a coarser one that is "
    "better than zeros and than the initial state, and errors above the reference's own"
)


def assert_verified(
    case: CaseLike,
    *results: Any,
    order: float | None = None,
    **options: Any,
) -> Study:
    """Grade results as `verify` does, and fail the calling test unless they pass.

    Args:
        case: A `Case`, a registered name, or the path of a case file.
        *results: Files, solutions or arrays, as in `verify`.
        order: The order of convergence expected [-]. The results are then a series of grids. The
            finest must pass, and each species that is tested must show this order, less 0.2.
        **options: The keywords of `verify`, such as `tolerance`.

    Returns:
        The `Study` of `verify`.

    Raises:
        AssertionError: If a result fails or tests nothing, or if no result holds one of the
            species. The message has the table of errors.

    Example:
        >>> layer = pb.Layer(10, 0.3, dispersivity=0.2)
        >>> inlet = pb.Boundary("flux", {"A": 2.0})
        >>> case = pb.Case(species=["A"], darcy_flux=0.05, layers=[layer], inlet=inlet)
        >>> result = pb.solve(case, solver="finitevolume", x=[1, 3], t=[20])
        >>> pb.assert_verified(case, result, tolerance=1e-4).passed
        True
    """
    __tracebackhide__ = True
    if order is not None:
        order = fields.finite("order", order)
    study = verify(case, *results, **options)
    if order is None or any(check.name == EVERY_SPECIES for check in study.checks):
        passed, remark = study.passed, ""
    else:
        passed, remark = _refinement(study.rows, order)
    if not passed:
        raise AssertionError(f"\n{render(study)}{remark}")
    return study


def _refinement(rows: list[Row], order: float) -> tuple[bool, str]:
    """The species with the largest error for its scale must show an order. The others may."""
    if any(row.get("spacing") is None for row in rows):
        raise InputError("order needs two results or more, at different spacings")
    spacing = min(row["spacing"] for row in rows)
    finest = [row for row in rows if row["spacing"] == spacing]
    computed = [row for row in rows if row["computed_error"] is not None]
    for name in dict.fromkeys(row["species"] for row in rows):
        spacings = {row["spacing"] for row in computed if row["species"] == name}
        if spacing not in spacings or len(spacings) < 2:
            return False, f"An order needs {name} in the finest result and in a coarser one.\n"
    worst = max(finest, key=lambda row: (row["peak"] is not None, row["relative_error"]))
    observed = worst["least_order"]
    if observed is None or worst["peak"] is None:
        return False, f"{_NO_ORDER}; {order:g} is expected.\n"
    # Where no verdict is asked for, no species has passed, and all that have a scale count.
    tested = [row for row in finest if row["verdict"] == PASS]
    tested = tested or [row for row in computed if row in finest and row["peak"] is not None]
    species = worst["species"]
    for row in tested:
        own = evident_order(row, computed)
        if own is not None and own < observed:
            observed, species = own, row["species"]
    passed = all(row["passed"] for row in finest) and observed >= order - ORDER_SLACK
    return passed, f"The observed order is {observed:.2f} for {species}; {order:g} is expected.\n"

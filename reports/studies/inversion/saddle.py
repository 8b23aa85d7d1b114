"""The contour through the saddle point beside the other methods, on the Peclet sweep's fronts.

It is no rule for any transform: it needs the logarithm of the response, and its singularities.
"""

from collections.abc import Sequence

import numpy as np

from cases import Case
from cases.model.request import Request
from semianalytic.saddle.solver import SaddleSolver
from semianalytic.transform.column import Column as SoilColumn

from ...records import OF_PEAK, Column, Row, Series, Table
from .inverters import METHODS
from .sweeps import Sweep

_TEN_DIGITS = 1e-10
_COLUMNS = (
    Column("peclet", "Peclet", ",.0f"),
    Column("error", "error", ".1e"),
    Column("values", "values"),
    Column("evaluations", "evaluations"),
    Column("per_value", "for each value", ".0f"),
    Column("line_evaluations", "evaluations of auto"),
)
_NOTE = (
    "Each value has a contour of its own, so an evaluation serves one point. The count includes "
    "the search for the saddle point, and the second rule that gives the estimate."
)
SADDLE_CAPTION = (
    "The saddle-point contour serves one value at a time: "
    "its bar runs from the cost of one value to that of the whole profile."
)


def saddle_row(case: Case, peclet: int, sweeps: Sequence[Sweep]) -> Row:
    """For a case with one species and one time."""
    request = Request.of(case, None, None, "resident", _TEN_DIGITS)
    x, time = request.x, request.t[0]
    solver = SaddleSolver(request, SoilColumn.of(request.model, x.max(), time), _TEN_DIGITS)
    with np.errstate(all="ignore"):
        values, _ = solver.solve(0, np.full(x.size, time), x).as_doubles()
    line = next(sweep for sweep in sweeps if sweep.contender.name == "auto")
    return {
        "peclet": peclet,
        "error": line.truth.error(values[None, :, None]),
        "values": x.size,
        "evaluations": solver.evaluations,
        "per_value": solver.evaluations / x.size,
        "line_evaluations": line.default["evaluations"],
    }


def saddle_table(rows: list[Row], reference: str) -> Table:
    title = "The contour through the saddle point"
    return Table("saddle", title, OF_PEAK, reference, _COLUMNS, rows, _NOTE)


def saddle_series(row: Row, panel: str) -> Series:
    """A line from the cost of one value to that of all."""
    costs, error = [row["per_value"], row["evaluations"]], row["error"]
    return Series("saddle (1 value to all)", costs, [error] * 2, len(METHODS), panel=panel)

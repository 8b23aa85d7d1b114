"""Minimises  sum w (measured - fitted)^2,  or the same of their logarithms."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cases import Case, InputError
from cases.errors import located
from cases.model import fields, previews
from cases.model.fields import Array
from cases.model.parts import as_axis
from cases.model.quantities import checked_quantity

from ..differences import where_solvable
from ..records import Check, Study
from ..work import progress_bar
from . import report as tables
from .charts import fit_charts
from .findings import convergence_check, findings
from .measurements import LEAST_VALUE, Measurements, Selection, names_of, read_measurements
from .parameters import Free, Model, Parameters
from .search import Estimate, Search
from .weights import Weighting

_MOST_SOLVES = 10**9
_POOR = 0.0  # r squared: below it, the data's own mean would fit better


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit(Study):
    """A study, with the fitted `case` and the `values` of its parameters by name."""

    case: Case = field(repr=False)
    values: dict[str, float]

    def _line(self) -> str:
        values = previews.listed([f"{key} = {value:g}" for key, value in self.values.items()], str)
        return f"{super()._line()}; {values}"


def fit(
    case: Model,
    *data: Any,
    free: Free,
    quantity: str = "resident",
    log: bool = False,
    weights: Any = None,
    sigma: Any = None,
    at: ArrayLike | None = None,
    cell_averages: bool = False,
    cell_width: float | None = None,
    max_solves: int | None = None,
    progress: bool = True,
    **reading: Any,
) -> Fit:
    """Fit the `free` parameters of a case to `data`, which are given as to `verify`.

    `case` may be a function that takes the parameters by name and returns a case. Otherwise they
    are its keys, such as "layer.1.velocity". `free` lists them, or maps each to a start or to
    (start, lower, upper), with None for a default.

    `weights` multiply the squared residuals; `sigma` gives standard deviations instead. Either is
    a column's name, an array, or a table of columns or numbers by species or file. `log` fits the
    logarithms. `at` keeps the values at those positions only. Further keywords say how files are
    read, as in `verify`.
    """
    if not data:
        raise InputError("give one file of data or more to fit")
    parameters = Parameters.of(case, free)
    with located("at the starting values"):
        first = parameters.case(parameters.start)
    if cell_width is not None:
        cell_width = fields.positive("cell_width", cell_width)
    if max_solves is not None:
        max_solves = fields.whole("max_solves", max_solves, 1, _MOST_SOLVES)
    selection = Selection(
        checked_quantity(first.coefficients, quantity),
        log,
        [] if at is None else as_axis("at", at, first.units).tolist(),
        cell_averages or cell_width is not None,
        cell_width,
    )
    weighting = Weighting.of(weights, sigma, first.species, names_of(data))
    weighting = weighting.in_units(first.units, selection.quantity)
    measured = read_measurements(first, data, selection, weighting, reading)
    with located("at the starting values"):  # later, such an error only turns the search back
        measured.predicted(first)
    estimate, solves = _search(parameters, measured, max_solves, progress)
    return _reported(parameters, measured, estimate, solves, one_start=max_solves is not None)


def _search(
    free: Parameters, data: Measurements, max_solves: int | None, progress: bool
) -> tuple[Estimate, int]:
    """Also counts the solves."""
    solves, least = 0, math.inf
    with progress_bar("fit", math.inf, progress, unit=" solves") as bar:

        def residuals(values: Array) -> Array:
            nonlocal solves, least
            found = data.weighted_residuals(free.case(values))
            solves, least = solves + 1, min(least, float(found @ found))
            bar.set_postfix_str(f"sum of squares {least:.6g}", refresh=False)
            bar.update()
            return found

        solvable = where_solvable(residuals, free.lower, free.upper)
        estimate = Search(solvable, free, data.norm, max_solves).best()
    return estimate, solves


def _reported(
    free: Parameters, data: Measurements, estimate: Estimate, solves: int, one_start: bool
) -> Fit:
    case = free.case(estimate.values)
    predicted = data.predicted(case)
    convergence = convergence_check(estimate, solves, one_start)
    found = list(findings(free, estimate))
    checks = [convergence, *(finding.check for finding in found)]
    summary = tables.summary_table(data, estimate, convergence.passed, solves)
    if (r_squared := summary.rows[0]["r_squared"]) is not None and r_squared < _POOR:
        detail = (
            f"r squared is {r_squared:.3g}, so the case hardly describes the data and the errors "
            "mean little; check the units, --quantity and the starts"
        )
        checks.append(Check("poor fit", False, detail, binding=False))
    if data.selection.log and (count := np.sum(predicted <= LEAST_VALUE)):
        detail = (
            f"{count:,} fitted values are 0 or less where the data are not, and have no logarithm; "
            "leave them out, as with --t-min"
        )
        checks.append(Check("logarithms", False, detail))
    every_table = [
        tables.parameter_table(case.name, free, estimate, found, convergence.passed),
        tables.correlation_table(free, estimate),
        summary,
        tables.residual_table(data, predicted),
    ]
    charts = fit_charts(case, data, predicted)
    values = free.named(estimate.values)
    return Fit("fit", "Fit", every_table, checks, charts, data.notes, case=case, values=values)

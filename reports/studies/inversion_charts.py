"""Charts of the inversion methods on one case. A method has the same colour in all of them."""

from collections.abc import Sequence

import numpy as np

import semianalytic
from cases import Case
from cases.model.fields import Array

from ..output.solutions import with_unit
from ..records import Chart, Row, Series
from ..reference import Reference
from ..work import attempt

DRAWN_ERRORS = (1e-16, 1e3)  # of the peak: zero and overflow must both fit on a logarithmic axis
_ERROR_AXIS = (1e-15, 1e2)  # from rounding to well past the last correct digit


def color_of(method: str) -> int:
    return semianalytic.INVERSIONS.index(method)


def method_line(method: str, x: Array, y: Array) -> Series:
    """With a dash of its own as well, since the methods' lines often coincide."""
    return Series(method, x, y, color_of(method), "line", dash=color_of(method))


def unchecked_values(case: Case, method: str) -> Array:
    """At the method's default order, however wrong they are. NaN if it gives none."""
    values = attempt(semianalytic.solve, case, inversion=method, check=False).values
    if values is None:
        return np.full((case.times().size, case.positions().size, len(case.species)), np.nan)
    return values


def order_chart(case: Case, sweeps: list[list[Row]]) -> Chart:
    return Chart(
        name=f"orders-{case.name}",
        title=f"Error against order, {case.name}",
        x_label="order",
        y_label="error / peak",
        series=[_error_against("order", rows) for rows in sweeps],
        caption="Each method has its own meaning of order. "
        "A curve that turns upwards has met rounding.",
        log="xy",
        y_range=_ERROR_AXIS,
    )


def work_chart(case: Case, sweeps: list[list[Row]]) -> Chart:
    return Chart(
        name=f"work-{case.name}",
        title=f"Work against precision, {case.name}",
        x_label="evaluations of the transform",
        y_label="error / peak",
        series=[_error_against("evaluations", rows) for rows in sweeps],
        caption="Each point is one order; lower left is better. "
        "The evaluations for Weeks include its search for parameters.",
        log="xy",
        y_range=_ERROR_AXIS,
    )


def _error_against(key: str, sweep: list[Row]) -> Series:
    rows = sorted(sweep, key=lambda row: row["order"] or 0)
    method = rows[0]["method"]
    errors = [row["error"] for row in rows]
    return Series(method, [row[key] for row in rows], errors, color_of(method))


def error_profile(case: Case, truth: Reference, methods: Sequence[str]) -> Chart:
    """Along x or along t, whichever has more values."""
    if case.positions().size >= case.times().size:
        along, label, other_axis = case.positions(), with_unit("x", case.units.length), 0
    else:
        along, label, other_axis = case.times(), with_unit("t", case.units.time), 1
    ascending = np.argsort(along)
    series = []
    for method in methods:
        differences = np.abs(unchecked_values(case, method) - truth.values)
        errors = np.clip(differences.max(axis=(other_axis, 2)) / truth.peak, *DRAWN_ERRORS)
        series.append(method_line(method, along[ascending], errors[ascending]))
    return Chart(
        name=f"errors-{case.name}",
        title=f"Where the errors lie, {case.name}",
        x_label=label,
        y_label="error / peak",
        series=series,
        caption="The largest error of any species, at default orders. "
        "Errors above 1e3 are drawn at 1e3.",
        log="y",
    )

"""The tables of a fit."""

from collections.abc import Sequence

import numpy as np

from cases.model.fields import Array

from ..records import Column, Row, Table
from .findings import Finding
from .measurements import Measurements
from .parameters import Parameters
from .search import Estimate


def parameter_table(
    name: str, free: Parameters, estimate: Estimate, found: Sequence[Finding], converged: bool
) -> Table:
    freedom = estimate.uncertainty.degrees_of_freedom
    errors, (lower, upper) = estimate.standard_errors, estimate.intervals
    rows = []
    for index, (parameter, value) in enumerate(free.named(estimate.values).items()):
        labels = [] if converged else ["not converged"]
        labels += [finding.label for finding in found if index in finding.concerns]
        row = {
            "parameter": parameter,
            "value": value,
            "standard_error": _known(errors[index]),
            "lower_95": _known(lower[index]),
            "upper_95": _known(upper[index]),
            "start": float(free.start[index]),
            "note": ", ".join(dict.fromkeys(labels)),
            "unit": free.unit(parameter),
        }
        rows.append(row)
    columns = [
        Column("parameter", "parameter"),
        Column("unit", "unit"),
        Column("value", "value", ".6g"),
        Column("standard_error", "standard error", ".4g"),
        Column("lower_95", "95% from", ".6g"),
        Column("upper_95", "95% to", ".6g"),
        Column("start", "start", ".6g"),
        Column("note", "note"),
    ]
    note = f"Linearised at the fit. Intervals by Student's t, with {freedom:,} degrees of freedom."
    if estimate.rivals:
        note += " Errors and intervals are widened to take in the other minima."
    return Table("parameters", f"Fit of {name}", "", "", columns, rows, note)


def correlation_table(free: Parameters, estimate: Estimate) -> Table:
    label = "parameter"
    while label in free.names:  # a function may have an argument of that name
        label += "_"
    rows = [
        {label: name} | dict(zip(free.names, map(_known, row), strict=True))
        for name, row in zip(free.names, estimate.uncertainty.correlation, strict=True)
    ]
    columns = [Column(label, "parameter"), *(Column(name, name, ".3f") for name in free.names)]
    note = "Of the estimates. A parameter that the data do not determine has none."
    return Table("correlations", "Correlations", "", "", columns, rows, note)


def summary_table(data: Measurements, estimate: Estimate, converged: bool, solves: int) -> Table:
    squares, count = estimate.misfit**2, estimate.residuals.size
    observed = np.log(data.sites.observed) if data.selection.log else data.sites.observed
    about_mean = data.weights @ (observed - np.average(observed, weights=data.weights)) ** 2
    row = {
        "sum_of_squares": squares,
        "rms_residual": float(np.sqrt(squares / count)),
        "r_squared": float(1 - squares / about_mean) if np.ptp(observed) else None,
        "values": count,
        "degrees_of_freedom": estimate.uncertainty.degrees_of_freedom,
        "converged": converged,
        "solves": solves,
    }
    columns = [
        Column("sum_of_squares", "sum of squares", ".6g"),
        Column("rms_residual", "RMS residual", ".4g"),
        Column("r_squared", "r squared", ".5f"),
        Column("values", "values"),
        Column("degrees_of_freedom", "degrees of freedom"),
    ]
    weighted = ", times the root of its weight" if (data.weights != 1).any() else ""
    note = f"Each residual is {residual_label(data)}{weighted}."
    return Table("summary", "Sum of squares", "", "", columns, [row], note)


def residual_table(data: Measurements, predicted: Array) -> Table:
    sites = data.sites
    by_key = {
        "file": np.repeat(data.files, sites.counts),
        "species": np.repeat([samples.species for samples in sites.samples], sites.counts),
        "t": sites.t,
        "x": np.concatenate([samples.x for samples in sites.samples]),
        "measured": sites.observed,
        "fitted": predicted,
        "residual": data.residuals(predicted),
        "weight": data.weights,
    }
    cells = zip(*(values.tolist() for values in by_key.values()), strict=True)
    rows: list[Row] = [dict(zip(by_key, row, strict=True)) for row in cells]
    columns = [Column(key, key, ".3g" if key == "residual" else ".6g") for key in by_key]
    note = f"Each residual is {residual_label(data)}, before its weight."
    return Table("residuals", "Residuals", "", "", columns, rows, note)


def residual_label(data: Measurements) -> str:
    return "ln(measured / fitted)" if data.selection.log else "measured - fitted"


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)

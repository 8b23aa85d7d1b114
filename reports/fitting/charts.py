"""Charts of a fit: the data with the fitted curves, and the residuals beside them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import semianalytic
from cases import Case
from cases.errors import holding_warnings
from cases.model.fields import Array
from cases.model.previews import with_unit

from ..output.chart_axes import interfaces, is_logarithmic
from ..output.solutions import quantity_label
from ..records import Chart, Series
from .measurements import Measurements
from .tables import residual_label

_CURVE_POINTS = 150
_MOST_CURVES = 12  # as many as have a colour of their own
_MOST_FILES = 12  # each takes two panels
_RELATIVE = 1e-3  # of each value on a logarithmic axis, which is less than a line's width


class _Curve(NamedTuple):
    """The values of one species at one position or time. `rows` index all the measurements."""

    species: str
    held: float
    rows: Array


def fit_charts(case: Case, data: Measurements, predicted: Array) -> list[Chart]:
    files = np.repeat(data.files, data.sites.counts)
    names, charts = list(dict.fromkeys(files.tolist())), []
    for name in names[:_MOST_FILES]:
        charts += _of_file(case, data, predicted, name, np.flatnonzero(files == name))
    if len(names) > _MOST_FILES:
        note = f"Only the first {_MOST_FILES} of {len(names)} files are drawn."
        charts[0] = replace(charts[0], note=note)
    return charts


def _of_file(
    case: Case, data: Measurements, predicted: Array, name: str, rows: Array
) -> list[Chart]:
    """Profiles, or breakthrough curves if there are more times than positions."""
    sites = data.sites
    x = np.concatenate([samples.x for samples in sites.samples])
    finite_times = np.unique(sites.t[rows][np.isfinite(sites.t[rows])])
    as_profiles = np.unique(x[rows]).size >= finite_times.size
    along, held, symbol = (x, sites.t, "t") if as_profiles else (sites.t, x, "x")
    held_unit = case.units.time if as_profiles else case.units.length
    residuals = data.residuals(predicted)
    log_x = is_logarithmic(along[rows])

    curves = list(_curves(case, data, held, rows[np.isfinite(along[rows])]))
    shown = np.unique(np.linspace(0, len(curves) - 1, _MOST_CURVES).round().astype(int))
    overlay, misfits = [], []
    for color, curve in enumerate(curves[index] for index in shown):
        label = f"{curve.species}, {symbol} = {curve.held:g} {held_unit}".rstrip()
        own = along[curve.rows]
        line = own, predicted[curve.rows]
        if np.ptp(own) and not data.selection.cell_averages:
            dense = (np.geomspace if log_x else np.linspace)(own.min(), own.max(), _CURVE_POINTS)
            line = dense, _fitted(case, data, curve, dense, as_profiles)
        overlay.append(Series("", *line, color, "line"))
        overlay.append(Series(label, own, sites.observed[curve.rows], color, "markers"))
        misfits.append(Series(label, own, residuals[curve.rows], color, "markers"))
    ends = [min(one.x.min() for one in misfits), max(one.x.max() for one in misfits)]
    misfits.append(Series("", ends, [0, 0], kind="guide"))

    short, units = Path(name).name, case.units
    title = f"{short} (markers) and the fit (lines)"
    if shown.size < len(curves):
        title += f", {shown.size} of {len(curves):,} curves"
    x_label = with_unit("x", units.length) if as_profiles else with_unit("t", units.time)
    y_label = quantity_label(case, data.selection.quantity)
    marks = interfaces(case, x[rows]) if as_profiles else []
    log = "x" * log_x
    both = log + "y" * data.selection.log
    of_misfits = residual_label(data)
    return [
        Chart(f"{short}-overlay", title, x_label, y_label, overlay, "", both, marks),
        Chart(f"{short}-residuals", "Residuals", x_label, of_misfits, misfits, "", log, marks),
    ]


def _curves(case: Case, data: Measurements, held: Array, rows: Array) -> Iterator[_Curve]:
    for index in np.unique(data.sites.species[rows]):
        own = rows[data.sites.species[rows] == index]
        for value in np.unique(held[own]):
            yield _Curve(case.species[index], float(value), own[held[own] == value])


def _fitted(case: Case, data: Measurements, curve: _Curve, along: Array, as_profile: bool) -> Array:
    x, t = (along, np.array([curve.held])) if as_profile else (np.array([curve.held]), along)
    relative = _RELATIVE if data.selection.log else None
    with holding_warnings():  # a line needs few digits
        solution = semianalytic.solve(
            case, x=x, t=t, quantity=data.selection.quantity, relative=relative
        )
    return solution[curve.species].ravel()

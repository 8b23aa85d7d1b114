"""Charts of a result against the reference: an overlay, and its residuals beside it."""

import numpy as np

from cases import Case
from cases.model.fields import Array

from ..output.solutions import interfaces, quantity_label, with_unit
from ..records import Chart, Series
from .graded_result import GradedResult

_MOST_CURVES = 4  # for each species; that of its worst value is always among them
_MARKERS = 40  # about this many on a curve leave its line visible


def overlays(case: Case, quantity: str, result: GradedResult) -> list[Chart]:
    """Profiles, or breakthrough curves if there are more times than positions."""
    x = np.concatenate([samples.x for samples in result.sites.samples])
    as_profiles = np.unique(x).size >= np.unique(result.sites.t).size
    overlay, residuals = _series(result, as_profiles)
    x_label = with_unit("x", case.units.length) if as_profiles else with_unit("t", case.units.time)
    marks = interfaces(case, x) if as_profiles else []
    file_name = result.name.replace("\\", "/").rpartition("/")[2]
    return [
        Chart(
            f"{file_name}-overlay",
            f"{file_name} (markers) and the reference (lines)",
            x_label,
            quantity_label(case, quantity),
            overlay,
            interfaces=marks,
        ),
        Chart(
            f"{file_name}-residuals",
            "Residuals",
            x_label,
            with_unit("file - reference", case.units.concentration),
            residuals,
            interfaces=marks,
        ),
    ]


def _series(result: GradedResult, as_profiles: bool) -> tuple[list[Series], list[Series]]:
    """Those of the overlay, and those of the residuals. Each species has a colour."""
    overlay, residuals = [], []
    fixed_axis = "t" if as_profiles else "x"
    for color, (samples, truth) in enumerate(zip(result.sites.samples, result.truths, strict=True)):
        along = samples.x if as_profiles else samples.t
        fixed = samples.t if as_profiles else samples.x
        residual = samples.value - truth
        for dash, value in enumerate(_curves_shown(fixed, residual)):
            rows = np.flatnonzero(fixed == value)
            marked = rows[:: max(1, rows.size // _MARKERS)]
            label = f"{samples.species}, {fixed_axis} = {value:g}"
            overlay.append(Series(label, along[rows], truth[rows], color, "line", dash))
            overlay.append(Series("", along[marked], samples.value[marked], color, "markers"))
            residuals.append(Series(label, along[rows], residual[rows], color, "line", dash))
    return overlay, residuals


def _curves_shown(fixed: Array, residual: Array) -> Array:
    """The times of the profiles, or the positions of the breakthrough curves, that are drawn."""
    every = np.unique(fixed)
    if every.size <= _MOST_CURVES:
        return every
    evenly_spread = every[np.linspace(0, every.size - 1, _MOST_CURVES).astype(int)]
    worst = fixed[np.nan_to_num(np.abs(residual), nan=np.inf).argmax()]
    return np.union1d(evenly_spread[1:], worst)

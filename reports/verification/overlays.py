"""Charts of a file against the reference: an overlay, and its residuals beside it."""

import numpy as np

from cases import Case
from cases.model.fields import Array

from ..output.solutions import interfaces, quantity_label, with_unit
from ..records import Chart, Series
from .sampling import Sites

_MOST_CURVES = 4  # for each species; that of its worst value is always among them


def overlays(case: Case, name: str, sites: Sites, expected: Array, quantity: str) -> list[Chart]:
    x = np.concatenate([samples.x for samples in sites.samples])
    profiles = np.unique(x).size >= np.unique(sites.t).size
    overlay, residuals = [], []
    for color, (samples, truth) in enumerate(
        zip(sites.samples, sites.split(expected), strict=True)
    ):
        along, across = (samples.x, samples.t) if profiles else (samples.t, samples.x)
        residual, held = samples.value - truth, np.unique(across)
        worst = across[np.nan_to_num(np.abs(residual), nan=np.inf).argmax()]
        chosen = (
            held
            if held.size <= _MOST_CURVES
            else np.union1d(
                held[np.linspace(0, held.size - 1, _MOST_CURVES).astype(int)[1:]], worst
            )
        )
        for dash, value in enumerate(chosen):
            rows = np.flatnonzero(across == value)
            label, marked = (
                f"{samples.species}, {'t' if profiles else 'x'} = {value:g}",
                rows[:: max(1, rows.size // 40)],
            )
            overlay.append(Series(label, along[rows], truth[rows], color, "line", dash))
            overlay.append(Series("", along[marked], samples.value[marked], color, "markers"))
            residuals.append(Series(label, along[rows], residual[rows], color, "line", dash))
    x_label = with_unit("x", case.units.length) if profiles else with_unit("t", case.units.time)
    marks, short = (
        interfaces(case, x) if profiles else [],
        name.replace("\\", "/").rpartition("/")[2],
    )
    return [
        Chart(
            f"{short}-overlay",
            f"{short} (markers) and the reference (lines)",
            x_label,
            quantity_label(case, quantity),
            overlay,
            interfaces=marks,
        ),
        Chart(
            f"{short}-residuals",
            "Residuals",
            x_label,
            with_unit("file - reference", case.units.concentration),
            residuals,
            interfaces=marks,
        ),
    ]

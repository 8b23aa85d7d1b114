"""The fit of one positive number to a result."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from cases.model.fields import Array

from .candidate import Disagreement

_FITTED_VALUES = 2000  # plenty for one parameter, and each step of the fit solves for them all
_DECADE_TOLERANCE = 1e-5  # enough for the four digits that are reported


def thinned(disagreement: Disagreement) -> Disagreement:
    return disagreement._replace(sites=disagreement.sites.thinned(_FITTED_VALUES))


def best_decade(rms_at: Callable[[float], float], decades: Array) -> tuple[float, float]:
    """The decade with the least misfit, and that misfit: a scan, and then Brent's method."""
    scanned = [rms_at(decade) for decade in decades]
    start = decades[np.argmin(scanned)]
    unit = min(scanned) or 1.0
    with np.errstate(all="ignore"):
        found = minimize_scalar(
            lambda decade: np.square(rms_at(decade) / unit),  # smooth where the misfit vanishes
            bounds=(start - 1, start + 1),
            method="bounded",
            options={"xatol": _DECADE_TOLERANCE},
        )
    return float(found.x), float(np.sqrt(found.fun) * unit)

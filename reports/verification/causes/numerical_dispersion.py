"""The scheme adds to D:  v dx / 2  by upwinding,  v^2 dt / 2R  by a first-order time step.

Each form is fitted, and so is a constant.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cases import Case
from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from .candidate import Candidate, Disagreement, with_transport
from .fitting import best_decade, thinned
from .misfit import misfit

_DECADES = np.arange(-4.0, 7.0)  # log10(extra dispersion / D), from negligible to overwhelming


class _Fit(NamedTuple):
    """`extra` is the dispersion added for the first species in the first layer."""

    extra: float
    rms: float


def candidates(disagreement: Disagreement) -> Iterator[Candidate]:
    case = disagreement.case
    fewer = thinned(disagreement)
    forms = _forms(case.coefficients)
    fits = {label: _fit(fewer, form) for label, form in forms.items()}
    label = min(fits, key=lambda label: fits[label].rms)
    extra = fits[label].extra

    speed = abs(case.coefficients.velocity[0])
    as_length = f" (a dispersivity of {extra / speed:.3g})" if speed else ""
    description = f"an extra dispersion of {extra:.4g}{as_length} {label} fits the file"
    model = _with_extra(case, extra * forms[label])
    yield Candidate(description, model, disagreement.quantity, extra)


def _forms(model: Coefficients) -> dict[str, Array]:
    """The distinct ways that the extra dispersion may vary by (layer, species), starting at 1."""
    constant = np.ones(model.dispersion.shape)
    speed = np.abs(model.velocity)[:, None] * constant
    forms = {"in every layer": constant}
    for formula, size in (("v", speed), ("v^2 / R", speed**2 / model.retardation)):
        if not size.all():
            continue
        form = size / size[0, 0]
        if not any(np.allclose(form, known) for known in forms.values()):
            forms[f"in the first layer, in proportion to {formula}"] = form
    return forms


def _with_extra(case: Case, extra: Array) -> Coefficients:
    model = case.coefficients
    return with_transport(case, model.velocity, model.dispersion + extra)


def _fit(disagreement: Disagreement, form: Array) -> _Fit:
    case, quantity, sites = disagreement
    unit = float((case.coefficients.dispersion / form).min())

    def rms_at(decade: float) -> float:
        extra = unit * 10**decade
        return misfit(sites, _with_extra(case, extra * form), quantity).rms

    decade, rms = best_decade(rms_at, _DECADES)
    return _Fit(unit * 10**decade, rms)

"""The stores exchange too fast or too slowly, by one factor, which is fitted.

Codes state the rate per volume of the layer, of its water, or of the immobile water. A slower
exchange also spreads a front, and would otherwise pass for numerical dispersion.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cases.model.coefficients import Coefficients, StoreCoefficients

from .candidate import Candidate, Disagreement
from .fitting import best_decade, thinned
from .misfit import misfit

_DECADES = np.arange(-3.0, 4.0)  # log10 of the factor; water contents account for less than this
# Each coefficient that sets the pace of a store, and its name in a sentence.
_COEFFICIENTS = {"exchange": "rate of exchange", "diffusion": "diffusion coefficient"}


def candidates(disagreement: Disagreement) -> Iterator[Candidate]:
    model = disagreement.case.coefficients
    for key, words in _COEFFICIENTS.items():
        if any(np.any(getattr(store, key)) for store in model.all_stores()):
            factor = _fit(thinned(disagreement), key)
            description = f"{factor:.4g} times the stores' {words} fits the file"
            yield Candidate(description, _scaled(model, key, factor), disagreement.quantity)


def _fit(disagreement: Disagreement, key: str) -> float:
    case, quantity, sites = disagreement

    def rms_at(decade: float) -> float:
        return misfit(sites, _scaled(case.coefficients, key, 10**decade), quantity).rms

    decade, _ = best_decade(rms_at, _DECADES)
    return float(10**decade)


def _scaled(model: Coefficients, key: str, factor: float) -> Coefficients:
    def scaled(store: StoreCoefficients) -> StoreCoefficients:
        value = getattr(store, key)
        changes = {} if value is None else {key: factor * value}
        return replace(store, stores=tuple(map(scaled, store.stores)), **changes)

    return replace(model, stores=tuple(tuple(map(scaled, own)) for own in model.stores))

"""The stores exchange too fast or too slowly, by one factor, which is fitted.

Codes state the rate per volume of the layer, of its water, or of the immobile water. A slower
exchange also spreads a front, and would otherwise pass for numerical dispersion.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cases.model.coefficients import StoreCoefficients

from ...derived_cases import with_each_store
from .candidate import Candidate, Disagreement, Family
from .changes import UNIT_HINTS, hint, times

# Each coefficient that sets the pace of a store, and its name in a sentence.
_COEFFICIENTS = {"exchange": "rate of exchange", "diffusion": "diffusion coefficient"}
_NEXT_TO_NONE = 1e-5  # a factor that even a day taken for a second does not give


def candidates(disagreement: Disagreement) -> Iterator[Family]:
    stores = disagreement.case.coefficients.all_stores()
    for key in _COEFFICIENTS:
        if any(np.any(getattr(store, key)) for store in stores):
            yield Family.of_factor(partial(_scaled, disagreement, key), scan=(0.03, 0.3, 3, 30))


def _scaled(disagreement: Disagreement, key: str, factor: float) -> Candidate:
    def scaled(store: StoreCoefficients) -> StoreCoefficients:
        value = getattr(store, key)
        return store if value is None else replace(store, **{key: factor * value})

    description = f"{times(factor)} the stores' {_COEFFICIENTS[key]} fits the file"
    if factor < _NEXT_TO_NONE:
        description = f"as if the stores were left out: {description}"
    elif factor > 1 / _NEXT_TO_NONE:
        description += ", as if they were in equilibrium"
    else:
        description += hint(factor, UNIT_HINTS)
    model = with_each_store(disagreement.case.coefficients, scaled)
    return Candidate(description, model, disagreement.quantity)

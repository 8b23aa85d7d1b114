"""Kinetic sites give mass back too fast or too slowly, and take it up at the right rate.

In  dm/dt = rate (capacity c - m),  that is a factor on the rate and its inverse on the capacity.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cases.model.coefficients import StoreCoefficients, with_nested
from cases.model.fields import Array

from .candidate import Candidate, Disagreement, Family
from .changes import UNIT_HINTS, Scope, hint, scopes, times


def candidates(disagreement: Disagreement) -> Iterator[Family]:
    model = disagreement.case.coefficients
    sorbs = np.zeros(model.dispersion.shape, dtype=bool)
    for layer, stores in enumerate(model.stores):
        for store in with_nested(stores):
            if store.type == "sorption":
                sorbs[layer] |= store.capacity * store.exchange > 0
    for scope in scopes(model, sorbs):
        yield Family.of_factor(partial(_scaled, disagreement, scope))


def _scaled(disagreement: Disagreement, scope: Scope, factor: float) -> Candidate:
    """The sites hold the same mass at first."""

    def scaled(store: StoreCoefficients, by: Array) -> StoreCoefficients:
        if store.type != "sorption":
            return replace(store, stores=tuple(scaled(inner, by) for inner in store.stores))
        rate, capacity, initial = store.exchange * by, store.capacity / by, store.initial * by
        return replace(store, exchange=rate, capacity=capacity, initial=initial)

    model = disagreement.case.coefficients
    layers = zip(model.stores, np.where(scope.chosen, factor, 1.0), strict=True)
    stores = tuple(tuple(scaled(store, by) for store in own) for own, by in layers)
    description = f"as if desorption{scope} were {times(factor)} as fast, and uptake as in the case"
    description += hint(factor, UNIT_HINTS)
    return Candidate(description, replace(model, stores=stores), disagreement.quantity)

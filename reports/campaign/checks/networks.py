"""The reactions of a whole case: in its layers, its stores and its reservoirs."""

from dataclasses import replace

import numpy as np

from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from ...derived_cases import with_each_holder

_RATE_ROUNDING = 2e-16  # relative: by this much, the columns of a closed M miss a sum of zero


def every_matrix(model: Coefficients) -> Array:
    """The reaction matrices, with axes (place, product, parent)."""
    others = [store.matrix for store in model.all_stores()]
    others += [reservoir.matrix for reservoir in model.reservoirs]
    return np.array([*model.matrix, *others])


def formation_rates(matrix: Array) -> Array:
    """M without its diagonal: the rates at which species are formed from others."""
    return matrix * (1 - np.eye(matrix.shape[-1]))


def with_closed_networks(model: Coefficients) -> Coefficients:
    """The model in which each species loses just what the others gain from it."""

    def closed(matrix: Array) -> Array:
        formation = formation_rates(matrix)
        return formation - formation.sum(axis=-2, keepdims=True) * np.eye(matrix.shape[-1])

    return with_each_holder(model, lambda holder: replace(holder, matrix=closed(holder.matrix)))


def leak_rate(model: Coefficients) -> float:
    """The share of its mass that a closed network may lose in a unit of time, by rounding."""
    rates = [model.matrix / model.retardation[:, None, :]]
    rates += [store.matrix / store.retardation for store in model.all_stores()]
    rates += [reservoir.matrix for reservoir in model.reservoirs]
    return _RATE_ROUNDING * float(max(np.abs(each).max() for each in rates))

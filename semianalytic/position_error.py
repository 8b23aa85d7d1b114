"""What it costs to round a position. That is nothing, except where the solution is steep and x is large.

Such a point gets a neighbour, which is solved for with the rest and gives the slope there.
"""

import math
from dataclasses import dataclass

import numpy as np

from cases.model.coefficients import Coefficients
from cases.model.fields import Array

_EPSILON = np.finfo(float).eps
_NOTICEABLE = 3e-15  # of the peak; an estimate need not cover less
_NEIGHBOUR = 1e-5  # of the length over which the solution changes: near enough for a slope, and far above rounding
_BOUNDARY_LAYER = 40.0  # e-folds, past which the outlet is not felt


@dataclass(frozen=True, eq=False)
class SteepPoints:
    """Points `x`, which may be off by `doubt`, and a neighbour of each in the same layer."""

    x: Array
    doubt: Array
    neighbours: Array

    @classmethod
    def among(cls, model: Coefficients, points: Array, earliest: float) -> "SteepPoints":
        layers = model.layer_of(points)
        doubt, steepness = _EPSILON * points, _steepness(model, points, layers, earliest)
        steep = doubt * steepness > _NOTICEABLE
        x, layers, doubt = points[steep], layers[steep], doubt[steep]
        # An edge is a running sum, and a point within rounding of one is moved onto it.
        doubt *= 2 + np.sqrt(layers) / 2
        if model.outlet is not None:  # there the gap is known: a point past the outlet is on it
            doubt[x == model.edges[-1]] = 1.1 * max(
                math.fsum([*model.thickness, -model.edges[-1]]), 0
            )
        step = np.minimum(
            np.maximum(_NEIGHBOUR / steepness[steep], 64 * _EPSILON * x),
            model.thickness[layers] / 2,
        )
        upstream = x - model.edges[layers] > step
        return cls(x, doubt, np.where(upstream, x - step, x + step))

    def add_error(self, points: Array, values: Array, estimate: Array) -> None:
        """The arrays have axes (time, point, species), and `points` include the neighbours."""
        own, beside = np.searchsorted(points, self.x), np.searchsorted(points, self.neighbours)
        slope = (
            np.abs(values[:, own] - values[:, beside]) / np.abs(self.x - self.neighbours)[:, None]
        )
        estimate[:, own] += np.nan_to_num(slope) * self.doubt[:, None]


def _steepness(model: Coefficients, points: Array, layers: Array, earliest: float) -> Array:
    """About the largest slope over the peak: in a thin layer that resists diffusion, or at an outlet that is held."""
    resistivity = 1 / (model.water_content[:, None] * model.dispersion)
    lengths = np.diff(
        np.append(model.edges[:-1], max(points[-1], model.edges[np.isfinite(model.edges)][-1]))
    )
    resistance = lengths @ resistivity
    steepness = (resistivity / np.where(resistance > 0, resistance, np.inf)).max(axis=1)[layers]
    if model.outlet is not None and (model.outlet.a.any() or any(model.outlet.signals)):
        dispersion = model.dispersion[-1]
        rates = np.abs(np.diagonal(model.matrix[-1])) + model.retardation[-1] / earliest
        exponents = max(model.velocity[-1], 0) / dispersion + np.sqrt(rates / dispersion)
        distance = np.maximum(model.edges[-1] - points, 0)[:, None]
        steepness = steepness + (
            exponents * np.exp(-np.minimum(exponents * distance, _BOUNDARY_LAYER))
        ).max(axis=1)
    return steepness

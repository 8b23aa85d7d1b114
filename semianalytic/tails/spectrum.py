"""The rightmost singularity of a response.

Without cycles, each species' own problem is self-adjoint, so every singularity is real. By Sturm's
theorem, s is to the right of them all if the solution that meets the outlet's condition has no zero
in the column, and leaves the inlet's condition positive.
"""

import numpy as np

from cases.model.coefficients import with_nested
from cases.model.fields import Array

from ..algebra import diagonal
from ..transform.batch import Batch
from ..transform.column import Column
from ..transform.interface_system import robin
from ..transform.singularities import growth_in_stores
from .response import Response

_BRACKET = 0.2  # times the longest lag: an overestimate by this magnifies rounding by exp(0.2)
_RELATIVE_BRACKET = 1e-12
_TRIALS = 16


def branch_points(column: Column) -> Array:
    """-(v^2 / 4 D + mu) / R by layer and species, where the two roots meet if there is no store."""
    flushing = column.velocity[:, None] ** 2 / (4 * column.dispersion)
    return (diagonal(column.matrix) - flushing) / column.retardation


def rightmost(response: Response, longest_lag: float) -> float:
    """A number with no singularity to its right. Without stores, it is near the least such."""
    column, resolution = response.column, _BRACKET / longest_lag
    low = _least_to_try(response)
    gap = max(resolution, _RELATIVE_BRACKET * abs(low))
    trials = low + gap * 4.0 ** np.arange(4 * _TRIALS)
    while True:
        past = _is_past_the_spectrum(column, response.batch(trials.astype(complex)))
        if not past.any():
            return np.nan
        first = int(past.argmax())
        low, high = trials[first - 1] if first else low, trials[first]
        if high - low <= max(1.01 * resolution, _RELATIVE_BRACKET * abs(high)):
            return float(high)
        trials = np.linspace(low, high, _TRIALS + 1)[1:]


def _least_to_try(response: Response) -> float:
    """Sturm's test holds to the right of the stores' own singularities, and of these."""
    column, branches = response.column, branch_points(response.column)
    half_waves = (np.pi / column.thickness[:, None]) ** 2 * column.dispersion / column.retardation
    bounds = [growth_in_stores(column)] if column.stores else [(branches - half_waves).max()]
    if column.outlet is None:
        in_stores = any(each.initial.any() for each in with_nested(column.stores_in(-1)))
        filled = {"initial": column.initial[-1].any() or in_stores}
        filled["production"] = column.production[-1].any()
        if filled.get(str(response.input)):  # then P = K^-1 source has poles that nothing cancels
            bounds.append((diagonal(column.matrix[-1]) / column.retardation[-1]).max())
    if response.quantity == "mass":
        bounds.append(0.0)
    return float(max(bounds))


def _is_past_the_spectrum(column: Column, batch: Batch) -> Array:
    """Follows  value = C  and  flux = -theta D C'  upstream, each but for a positive factor."""
    past = np.ones((batch.s.size, column.size), dtype=bool)
    value = flux = np.zeros(0)
    for layer in reversed(range(column.thickness.size)):
        dispersion, conductance = column.dispersion[layer], column.conductance[layer]
        drift = column.velocity[layer] / (2 * dispersion)
        squared = drift**2 + diagonal(batch.operator(layer)).real / dispersion
        root = np.sqrt(np.abs(squared))
        if not value.size and column.outlet is None:
            past &= squared > 0
            value, flux = np.ones(root.shape), conductance * (root - drift)
            continue
        if not value.size:
            alpha, beta, _ = robin(batch, 1)
            flux = diagonal(alpha).real
            value = beta[:, 0] * np.ones(flux.shape)

        angle = root * column.thickness[layer]
        even = np.where(squared > 0, 1.0, np.cos(angle))
        odd = np.where(
            squared > 0, np.tanh(angle) / root, np.sinc(angle / np.pi) * column.thickness[layer]
        )
        slope = flux / conductance + drift * value  # of C exp(-drift x), which has no drift
        value, slope = even * value + odd * slope, squared * odd * value + even * slope
        past &= (value > 0) & ((squared > 0) | (angle < np.pi))
        value, flux = np.ones(value.shape), conductance * (slope / value - drift)

    alpha, beta, _ = robin(batch, 0)
    past &= diagonal(alpha).real * value + beta[:, 0] * flux > 0
    return np.asarray(past.all(axis=1))

"""Where an error lies and what it looks like, for a result that no cause explains."""

import numpy as np

from cases import Case
from cases.model.fields import Array

from ..codes.samples import Samples

_MOST = 0.9  # of the squared error, for the stretch that is said to hold it
_FEW = 0.05  # of the values
_ONE_SIDED = 0.9
_SCATTERED = 0.3  # the correlation of neighbours' errors, below which they are scatter
_FEWEST_NEIGHBOURS, _FEWEST_CLIPPED = 10, 3
_FLAT = 1e-5  # of the peak: values that are equal but for their printing
_NEAR = 0.15  # of the column's length


def whereabouts(case: Case, samples: Samples, truth: Array) -> str:
    """A sentence on one species."""
    error = samples.value - truth
    shares = (error / np.abs(error).max()) ** 2
    shares /= shares.sum()
    ranked = np.argsort(-shares)
    holding = ranked[: np.searchsorted(np.cumsum(shares[ranked]), _MOST) + 1]
    x, t = samples.x[holding], samples.t[holding]
    place = f"{_stretch('x', x)}{_landmark(case, x)} and {_stretch('t', t)}"
    character = _character(samples, truth, holding)
    return f"Most of the error in {samples.species} lies at {place}; {character}"


def _stretch(symbol: str, values: Array) -> str:
    low, high = f"{values.min():.4g}", f"{values.max():.4g}"
    return f"{symbol} = {low}" if low == high else f"{symbol} = {low} to {high}"


def _landmark(case: Case, x: Array) -> str:
    edges = case.coefficients.edges
    edges = edges[np.isfinite(edges)]
    near = np.flatnonzero(np.abs(x[:, None] - edges).max(axis=0) <= _NEAR * edges[-1])
    if near.size != 1:
        return ""
    if near[0] == 0:
        return " (near the inlet)"
    if near[0] == len(case.layers):
        return " (near the outlet)"
    return f" (near the interface of {case.coefficients.pair_label(near[0] - 1, near[0])})"


def _character(samples: Samples, truth: Array, holding: Array) -> str:
    values = samples.value
    error = values - truth
    for level, sign in ((values.max(), 1), (values.min(), -1)):
        flat = np.abs(values - level) <= _FLAT * np.abs(values).max()
        beyond = flat & (sign * error < 0)
        varies = beyond.sum() >= _FEWEST_CLIPPED and np.ptp(truth[beyond]) > np.abs(error).max() / 4
        if varies and beyond[holding].mean() > _ONE_SIDED:
            return f"the values stop at {level:.4g} where the true ones go on, as if clipped"
    if holding.size <= _FEW * values.size:
        return f"it is in only {holding.size} of {values.size} values"
    if _neighbours_correlation(samples, error) < _SCATTERED:
        return "it changes from one value to the next, like noise or an oscillating scheme"
    too_high = (error[holding] > 0).mean()
    if max(too_high, 1 - too_high) >= _ONE_SIDED:
        return f"the values there are too {'high' if too_high > 0.5 else 'low'}"
    return "it is smooth, and takes both signs"


def _neighbours_correlation(samples: Samples, error: Array) -> float:
    """Along x or along t, whichever has more values; 1 if there are too few to tell."""
    along, held = samples.x, samples.t
    if np.unique(along).size < np.unique(held).size:
        along, held = held, along
    order = np.lexsort((along, held))
    paired = held[order][1:] == held[order][:-1]
    if paired.sum() < _FEWEST_NEIGHBOURS:
        return 1.0
    ordered = error[order] / np.abs(error).max()
    return float((ordered[1:] * ordered[:-1])[paired].sum() / (ordered**2).sum())

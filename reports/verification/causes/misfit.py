"""How far a result is from the solution of a changed problem."""

from typing import NamedTuple

import numpy as np

from cases import InputError
from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from ..sampling.point_values import Sampler, in_double_precision
from ..sampling.sites import Sites

_TOLERANCE = 1e-8  # of the peak: looser than a reference's, since a diagnosis takes many solves


class Misfit(NamedTuple):
    rms: float
    largest: float


_NO_MATCH = Misfit(np.inf, np.inf)


def misfit(sites: Sites, model: Coefficients, quantity: str) -> Misfit:
    try:
        expected = sites.expected(Sampler(model, quantity, in_double_precision(_TOLERANCE)))
    except InputError:  # the changed problem has no steady state, say
        return _NO_MATCH
    residual = np.abs(sites.observed - expected.values)
    if not np.isfinite(residual).all():
        return _NO_MATCH
    return Misfit(root_mean_square(residual), float(residual.max()))


def root_mean_square(values: Array) -> float:
    """Scaled by the largest value, so that the squares neither overflow nor underflow."""
    size = float(np.abs(values).max())
    if not 0 < size < np.inf:
        return size
    return size * float(np.sqrt(np.mean((values / size) ** 2)))

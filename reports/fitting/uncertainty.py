"""The covariance  s^2 (J'J)^-1  with  s^2 = SSQ / (values - rank),  and what J leaves open.

J is scaled to columns of length 1, so that its singular values do not depend on the units. A
parameter with a share in a direction that does not move the residuals has no finite error.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import stdtrit

from cases.model.fields import Array

from ..least_squares import Derivatives

CONFIDENCE = 0.95
# Of the data's norm, for a change of a parameter by its own size: ten times the differences' noise.
_NO_EFFECT = 1e-7
_LEAST_SINGULAR = 1e-6  # below this, the standard error would be a million times the one alone
_NOISE_MARGIN = 3.0  # a singular value must exceed the error of J in its direction by this factor
_SURELY_RESOLVED = 1e-2  # a larger error of J comes from a kink, such as a switch at a datum
_LEAST_SHARE = 1e-3  # of a null direction; less is the error of J


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """How well the data determine each parameter.

    `inseparable` lists groups of parameters that can change together with no effect.
    A standard error is inf if the data do not determine the parameter, and NaN if no degree of
    freedom is left. `correlation` is NaN for the first. `basis` spans what the fit can change.
    """

    standard_error: Array
    correlation: Array
    degrees_of_freedom: int
    no_effect: Array
    inseparable: list[list[int]]
    basis: Array

    @property
    def student_t(self) -> float:
        """The standard errors from a value to either end of its interval."""
        return float(stdtrit(max(self.degrees_of_freedom, 1), (1 + CONFIDENCE) / 2))

    @classmethod
    def of(cls, found: Derivatives, residuals: Array, sizes: Array, norm: float) -> "Uncertainty":
        lengths = np.linalg.norm(found.jacobian, axis=0)
        no_effect = lengths * sizes < _NO_EFFECT * norm
        lengths[no_effect] = np.inf
        # Rows of zeros give a singular value to each parameter, however few the data.
        padding = np.zeros((max(0, lengths.size - residuals.size), lengths.size))
        scaled = np.vstack([found.jacobian / lengths, padding])
        left, singular, directions = np.linalg.svd(scaled, full_matrices=False)
        noise = np.linalg.norm((found.error / lengths) @ directions.T, axis=0)
        resolved = singular > np.clip(_NOISE_MARGIN * noise, _LEAST_SINGULAR, _SURELY_RESOLVED)

        null = directions[~resolved].T @ directions[~resolved]
        undetermined = np.diag(null) > _LEAST_SHARE**2
        factor = directions[resolved].T / singular[resolved]
        inverse = factor @ factor.T
        spread = np.where(undetermined, np.nan, np.sqrt(np.diag(inverse)))
        freedom = residuals.size - int(resolved.sum())
        deviation = np.sqrt(residuals @ residuals / freedom) if freedom else np.nan
        return cls(
            standard_error=np.where(undetermined, np.inf, deviation * spread / lengths),
            correlation=np.clip(inverse / np.outer(spread, spread), -1, 1),
            degrees_of_freedom=freedom,
            no_effect=no_effect,
            inseparable=_groups(null, undetermined & ~no_effect),
            basis=left[: residuals.size, resolved],
        )


def _groups(null: Array, chosen: Array) -> list[list[int]]:
    """The chosen parameters, joined wherever they share a null direction."""
    indices = np.flatnonzero(chosen)
    if not indices.size:
        return []
    linked = np.abs(null[np.ix_(indices, indices)]) > _LEAST_SHARE**2
    count, labels = connected_components(linked, directed=False)
    return [indices[labels == label].tolist() for label in range(count)]

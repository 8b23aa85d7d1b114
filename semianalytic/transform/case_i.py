"""The paper's Case I: R varies by layer only, so one diagonalisation serves every s.

M = Q diag(lambda) Q^-1,        mode j has  K = s R - lambda_j
"""

import numpy as np

from .batch import Batch, Transformed
from .eigenvectors import Eigensystem, decouple
from .modes import solve_modes


def case_i(batch: Batch) -> Transformed:
    """C at the points by Case I, which diagonalises M once."""
    system = _eigensystem_by_node(batch)
    storage = (batch.s * batch.perturbation)[:, None] * batch.column.retardation[:, None, :1]
    return solve_modes(batch, storage - system.values, system)


def _eigensystem_by_node(batch: Batch) -> Eigensystem:
    """M's eigensystem. A perturbed node has its own, so that the rounding of Q shows too."""
    matrix = batch.column.matrix[0]
    perturbed = matrix * np.where(np.eye(len(matrix)), batch.perturbation.max(), 1)
    pair = decouple(np.stack([matrix, perturbed]), "case-i", "the reaction matrix")
    which = (batch.perturbation != 1).astype(int)
    return Eigensystem(pair.values[which], pair.vectors[which], pair.inverse[which], pair.condition)

"""The paper's Case I: R varies by layer only, so one diagonalisation serves every s.

M = Q diag(lambda) Q^-1,        mode j has  K = s R - lambda_j
"""

import numpy as np

from .batch import Batch, Transformed
from .eigenvectors import decouple
from .modes import solve_modes


def case_i(batch: Batch) -> Transformed:
    column = batch.column
    matrix = column.matrix[0]
    perturbed = matrix * np.where(np.eye(column.size), batch.perturbation.max(), 1)
    both = decouple(np.stack([matrix, perturbed]), "case-i", "the reaction matrix")

    which = (batch.perturbation != 1).astype(int)
    by_node = both._replace(vectors=both.vectors[which], inverse=both.inverse[which])
    storage = (batch.s * batch.perturbation)[:, None] * column.retardation[:, None, :1]
    return solve_modes(batch, storage - both.values[which], by_node)

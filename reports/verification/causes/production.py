"""A daughter's gain is scaled by the wrong species' R, while its parent's loss is right."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...derived_cases import with_each_store
from .candidate import Candidate, Disagreement

# The powers of the daughter's R and of the parent's by which the gain is too large.
_SLIPS = {
    (1, -1): "had the daughter's R in place of the parent's",
    (-1, 1): "had the parent's R in place of the daughter's",
    (0, -1): "were divided by the parent's R",
    (0, 1): "were multiplied by the parent's R",
    (1, 0): "were multiplied by the daughter's R",
    (-1, 0): "were divided by the daughter's R",
}


def candidates(disagreement: Disagreement) -> Iterator[Candidate]:
    model = disagreement.case.coefficients
    seen = [model.matrix]
    for powers, words in _SLIPS.items():
        scaled = partial(_scaled, powers=powers)
        changed = with_each_store(scaled(model), scaled)
        if not any(np.allclose(changed.matrix, known, atol=0) for known in seen):
            seen.append(changed.matrix)
            yield Candidate(f"as if a daughter's gain {words}", changed, disagreement.quantity)


def _scaled(holder: Any, powers: tuple[int, int]) -> Any:
    """The layers, or a store, with each daughter's gain scaled by powers of R."""
    own = holder.retardation
    factors = own[..., :, None] ** powers[0] * own[..., None, :] ** powers[1]
    factors = np.where(np.eye(own.shape[-1], dtype=bool), 1.0, factors)
    return replace(holder, matrix=holder.matrix * factors)

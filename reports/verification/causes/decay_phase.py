"""Decay acts on the other phase:  M c  for the dissolved phase only,  M R c  for both."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from .candidate import Candidate, Disagreement

_PHASES = {
    "dissolved": "the dissolved phase only",
    "total": "both the dissolved and the sorbed phase",
}


def candidates(disagreement: Disagreement) -> Iterator[Candidate]:
    case = disagreement.case
    own, other = ("total", "dissolved") if case.decay_phase == "total" else ("dissolved", "total")
    description = f"the file has decay on {_PHASES[other]}, and the case on {_PHASES[own]}"
    changed = replace(case, decay_phase=other).coefficients
    if not np.array_equal(_matrices(changed), _matrices(case.coefficients)):
        yield Candidate(description, changed, disagreement.quantity)


def _matrices(model: Coefficients) -> Array:
    """M of each layer and each store."""
    return np.array([*model.matrix, *(store.matrix for store in model.all_stores())])

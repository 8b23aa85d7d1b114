"""The zero-order term, gamma, has the wrong size or sign, or is left out.

Codes state it per volume of water or of soil, and may or may not divide it by R.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cases.model.fields import Array

from .candidate import Candidate, Disagreement, Family, Proposal
from .changes import UNIT_HINTS, Scope, against_the_case, hint, scopes

_NAME = "the zero-order term"


def candidates(disagreement: Disagreement) -> Iterator[Proposal]:
    model = disagreement.case.coefficients
    own, theta = model.production, model.water_content[:, None]
    if not own.any():
        return
    for scope in scopes(model, own != 0, pairs=True):
        yield Family.of_factor(partial(_scaled, disagreement, scope))
        yield _changed(disagreement, f"as if {_NAME}{scope} were left out", scope.scaled(own, 0))
    slips = {
        "had the other sign": -own,
        "were multiplied by the water content": own * theta,
        "were divided by the water content": own / theta,
        "were multiplied by R": own * model.retardation,
        "were divided by R": own / model.retardation,
    }
    for words, changed in slips.items():
        if not np.array_equal(changed, own):
            yield _changed(disagreement, f"as if {_NAME} {words}", changed)


def _scaled(disagreement: Disagreement, scope: Scope, factor: float) -> Candidate:
    own = disagreement.case.coefficients.production
    description = against_the_case(_NAME, scope, own, factor) + hint(factor, UNIT_HINTS)
    return _changed(disagreement, description, scope.scaled(own, factor))


def _changed(disagreement: Disagreement, description: str, production: Array) -> Candidate:
    model = replace(disagreement.case.coefficients, production=production)
    return Candidate(description, model, disagreement.quantity)

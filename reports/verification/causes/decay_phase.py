"""Decay acts on the other phase:  M c  for the dissolved phase only,  M R c  for both."""

from collections.abc import Iterator
from dataclasses import replace

from .candidate import Candidate, Disagreement

_PHASES = {
    "dissolved": "the dissolved phase only",
    "total": "both the dissolved and the sorbed phase",
}


def candidates(disagreement: Disagreement) -> Iterator[Candidate]:
    case = disagreement.case
    reacts = case.coefficients.matrix.any()
    sorbs = (case.coefficients.retardation != 1).any()
    if not (reacts and sorbs):
        return
    own = case.decay_phase
    other = "dissolved" if own == "total" else "total"
    description = f"the file has decay on {_PHASES[other]}, and the case on {_PHASES[own]}"
    changed = replace(case, decay_phase=other)
    yield Candidate(description, changed.coefficients, disagreement.quantity)

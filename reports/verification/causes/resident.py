"""The result holds the resident concentration  c,  and was graded as  c - D c' / v."""

from collections.abc import Iterator

from .candidate import Candidate, Disagreement

_DESCRIPTION = "the file holds resident concentrations, and was graded as flux-averaged"


def candidates(disagreement: Disagreement) -> Iterator[Candidate]:
    if disagreement.quantity == "flux":
        yield Candidate(_DESCRIPTION, disagreement.case.coefficients, "resident")

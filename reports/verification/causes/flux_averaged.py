"""The result holds the flux-averaged concentration  c - D c' / v,  and was graded as  c."""

from collections.abc import Iterator

from .candidate import Candidate, Disagreement

_DESCRIPTION = "the file holds flux-averaged concentrations, and was graded as resident"


def candidates(disagreement: Disagreement) -> Iterator[Candidate]:
    model = disagreement.case.coefficients
    if disagreement.quantity == "resident" and model.velocity.all():
        yield Candidate(_DESCRIPTION, model, "flux")

"""The inlet is of the other type:  c = g  (concentration), or  v c - D c' = v g  (flux)."""

from collections.abc import Iterator
from dataclasses import replace

from .candidate import Candidate, Disagreement

_OTHER_TYPE = {"concentration": "flux", "flux": "concentration"}


def candidates(disagreement: Disagreement) -> Iterator[Candidate]:
    case = disagreement.case
    own = case.inlet.type
    if own not in _OTHER_TYPE or not case.coefficients.velocity.all():
        return
    other = _OTHER_TYPE[own]
    description = f"the file has a {other} inlet, and the case a {own} inlet"
    changed = replace(case, inlet=replace(case.inlet, type=other))
    yield Candidate(description, changed.coefficients, disagreement.quantity)

"""There is too little dispersion. Too much is `numerical_dispersion`."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cases.model.fields import Array

from .candidate import WIDEST, Candidate, Disagreement, Family, Proposal
from .changes import (
    UNIT_HINTS,
    Scope,
    against_the_case,
    hint,
    mechanical_dispersion,
    parts_of_dispersion,
    scopes,
    times,
    with_dispersion,
)

_SCAN, _FACTORS = (0.6, 0.2), (1 / WIDEST, 1.0)
_HINTS = UNIT_HINTS | {
    0.5: "a factor of 2 is lost",
    0.1: "a transverse dispersivity, or a slipped digit",
}


def candidates(disagreement: Disagreement) -> Iterator[Proposal]:
    case = disagreement.case
    model = case.coefficients
    own, mechanical = model.dispersion, mechanical_dispersion(case)
    for scope in scopes(model):
        yield Family.of_factor(partial(_scaled, disagreement, scope), _SCAN, _FACTORS)
    for name, part in parts_of_dispersion(case).items():
        yield Family.of_factor(partial(with_part_scaled, disagreement, name, part), _SCAN, _FACTORS)

    speed = np.abs(model.velocity)[:, None]
    slips = {
        "D were multiplied by the water content": own * model.water_content[:, None],
        "D were divided by R once too often": own / model.retardation,
        "molecular diffusion were left out": mechanical,
        "mechanical dispersion were left out": own - mechanical,
        "the dispersivity were taken for D": own + mechanical * (1 / np.where(speed, speed, 1) - 1),
    }
    for words, less in slips.items():
        if (
            (less >= _FACTORS[0] * own).all()
            and (less <= own).all()
            and not np.allclose(less, own, atol=0)
        ):
            yield Candidate(f"as if {words}", with_dispersion(model, less), disagreement.quantity)


def with_part_scaled(
    disagreement: Disagreement, name: str, part: Array, factor: float
) -> Candidate:
    """The candidate with a factor on one term of D."""
    model = disagreement.case.coefficients
    description = f"as if {name} were {times(factor)} the case's{hint(factor, UNIT_HINTS)}"
    changed = with_dispersion(model, model.dispersion + (factor - 1) * part)
    return Candidate(description, changed, disagreement.quantity)


def _scaled(disagreement: Disagreement, scope: Scope, factor: float) -> Candidate:
    model = disagreement.case.coefficients
    description = against_the_case("D", scope, model.dispersion, factor) + hint(factor, _HINTS)
    changed = with_dispersion(model, scope.scaled(model.dispersion, factor))
    return Candidate(description, changed, disagreement.quantity)

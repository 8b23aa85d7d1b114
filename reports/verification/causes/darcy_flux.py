"""The code confuses the pore velocity  v  with the Darcy flux  theta v,  in either direction."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .candidate import Candidate, Disagreement
from .changes import dispersions_at, with_transport
from .interface_flux import without_water_content

_TOO_SLOW = "the file takes the Darcy flux for the pore velocity"
_TOO_FAST = "the file takes the pore velocity for the Darcy flux"
_ROUNDING = 1e-9  # by which theta v differs between layers that have one flux


def candidates(disagreement: Disagreement) -> Iterator[Candidate]:
    """D may have followed the wrong velocity or not, and theta reached the interfaces or not."""
    case, quantity = disagreement.case, disagreement.quantity
    model = case.coefficients
    theta = model.water_content
    if not model.velocity.all() or (theta == 1).all():
        return
    mistakes = [(_TOO_SLOW, theta), (_TOO_FAST, 1 / theta)]
    if np.ptp(theta):  # the slip is made once, at the inlet
        at_inlet = np.full(theta.size, theta[0])
        mistakes += [
            (f"{_TOO_SLOW} of layer 1", at_inlet),
            (f"{_TOO_FAST}, in layer 1", 1 / at_inlet),
        ]
    for description, ratio in mistakes:
        for dispersion, _ in dispersions_at(case, ratio):
            changed = with_transport(model, model.velocity * ratio, dispersion)
            if not np.ptp(ratio):
                yield Candidate(description, changed, quantity)
                continue
            for form in (changed, without_water_content(changed)):
                yield Candidate(description, form, quantity)
                if np.ptp(flux := form.water_content * form.velocity) > _ROUNDING * abs(flux[0]):
                    yield Candidate(description, replace(form, conservative=True), quantity)

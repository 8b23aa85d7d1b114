"""The code confuses the pore velocity  v  with the Darcy flux  theta v,  in either direction."""

from collections.abc import Iterator

import numpy as np

from cases import Case
from cases.model import fields
from cases.model.fields import Array

from .candidate import Candidate, Disagreement, with_transport
from .interface_flux import without_water_content


def candidates(disagreement: Disagreement) -> Iterator[Candidate]:
    """D may have followed the wrong velocity or not, and theta reached the interfaces or not."""
    case, quantity = disagreement.case, disagreement.quantity
    model = case.coefficients
    theta = model.water_content
    if not model.velocity.all() or (theta == 1).all():
        return
    mistakes = {
        "the file takes the Darcy flux for the pore velocity": model.velocity * theta,
        "the file takes the pore velocity for the Darcy flux": model.velocity / theta,
    }
    for description, velocity in mistakes.items():
        for dispersion in (model.dispersion, _dispersion_at(case, velocity)):
            changed = with_transport(case, velocity, dispersion)
            yield Candidate(description, changed, quantity)
            if np.ptp(theta):
                yield Candidate(description, without_water_content(changed), quantity)


def _dispersion_at(case: Case, velocity: Array) -> Array:
    """D = dispersivity |v| + diffusion. If the case gives no dispersivity, all of D follows v."""
    model = case.coefficients
    ratio = (velocity / model.velocity)[:, None]
    by_layer = [
        fields.spread("dispersivity", layer.dispersivity, case.species, 0)
        * fields.spread("partition", layer.partition, case.species, 1)
        for layer in case.layers
    ]
    dispersivity = np.array(by_layer)
    if not dispersivity.any():
        return model.dispersion * ratio
    mechanical = dispersivity * np.abs(model.velocity)[:, None]
    return model.dispersion + mechanical * (ratio - 1)

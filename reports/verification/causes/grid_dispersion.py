"""The dispersion that a first-order scheme adds, beside whatever else is wrong with a code.

Upwinding adds  v dx / 2.  A backward step adds  v^2 dt / 2R,  and a forward one takes that away.
"""

import numpy as np

from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from .candidate import Candidate
from .changes import with_dispersion

_ALIKE = 0.02  # forms that differ by less are one, and a smaller form is none


def forms(model: Coefficients) -> Array:
    """The patterns of extra D that a grid can add, with axes (form, layer, species).

    Any stable scheme's is a sum of them, with no minus sign. Each is scaled to be at most D.
    """
    speed = np.abs(model.velocity)[:, None] * np.ones(model.dispersion.shape)
    found: list[Array] = []
    if speed.all():
        courant = speed / model.retardation / (speed / model.retardation).max()
        for share in (1.0, courant, 1 - courant):
            if np.max(share) > _ALIKE:
                form = speed * share / (speed * share / model.dispersion).max()
                if not any(np.allclose(form, old, rtol=_ALIKE, atol=0) for old in found):
                    found.append(form)
    return np.reshape(found, (len(found), *speed.shape))


def smeared(candidate: Candidate, forms: Array, amounts: Array) -> Candidate:
    if not amounts.any():
        return candidate
    model = candidate.model
    dispersion = model.dispersion + np.tensordot(amounts, forms, axes=1)
    return candidate._replace(model=with_dispersion(model, dispersion))

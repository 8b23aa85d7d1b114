"""The code keeps  D c'  continuous at an interface, in place of  theta D c'."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cases.model.coefficients import Coefficients

from .candidate import Candidate, Disagreement

_DESCRIPTION = (
    "the file leaves water content out of the interface flux, "
    "and matches D c' in place of theta D c'"
)


def candidates(disagreement: Disagreement) -> Iterator[Candidate]:
    model = disagreement.case.coefficients
    if np.ptp(model.water_content):
        yield Candidate(_DESCRIPTION, without_water_content(model), disagreement.quantity)


def without_water_content(model: Coefficients) -> Coefficients:
    return replace(model, water_content=np.ones(model.water_content.size))

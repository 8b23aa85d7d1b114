"""What a cause is given, and what it proposes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cases import Case
from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from ..sampling.sites import Sites


class Disagreement(NamedTuple):
    """The values that fail, and the case and quantity that they were graded against."""

    case: Case
    quantity: str
    sites: Sites


class Candidate(NamedTuple):
    """A problem that the code may have solved in place of the case.

    Its coefficients may say what no valid case can, such as theta v differing between layers.
    """

    description: str
    model: Coefficients
    quantity: str
    extra_dispersion: float | None = None


def with_transport(case: Case, velocity: Array, dispersion: Array) -> Coefficients:
    """The case's coefficients with another v and D. A flux inlet,  v c - D c' = v g,  follows."""
    model = case.coefficients
    inlet = model.inlet
    if case.inlet.type == "flux":
        entering = float(velocity[0])
        inlet = replace(inlet, a=np.full(inlet.a.size, entering), b=dispersion[0], gain=entering)
    return replace(model, velocity=velocity, dispersion=dispersion, inlet=inlet)

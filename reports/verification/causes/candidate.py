"""What a cause is given, and what it proposes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cases import Case
from cases.model.coefficients import Coefficients, Condition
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
    """The case's coefficients with another v and D.

    A flux inlet,  v c - D c' = v g,  follows. So does the flux  theta (v c - D c')  of a reservoir.
    """
    model = case.coefficients

    def following(end: Condition, layer: int, inward: int) -> Condition:
        if end.reservoir is None:
            return end
        theta = model.water_content[layer]
        a = end.reservoir.flushing + inward * theta * velocity[layer]
        return replace(end, a=a, b=theta * dispersion[layer])

    inlet = following(model.inlet, 0, 1)
    outlet = model.outlet and following(model.outlet, -1, -1)
    if case.inlet.type == "flux":
        entering = float(velocity[0])
        inlet = replace(inlet, a=np.full(inlet.a.size, entering), b=dispersion[0], gain=entering)
    return replace(model, velocity=velocity, dispersion=dispersion, inlet=inlet, outlet=outlet)

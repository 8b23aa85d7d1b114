"""Faults planted in the solver are caught, both with the help of finite volumes and without it."""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest

import cases
import semianalytic
from reports.campaign.properties import PROPERTIES
from reports.campaign.subject import Subject

FAULTS = {
    "M transposed": lambda model: replace(model, matrix=model.matrix.swapaxes(1, 2)),
    "theta dropped from the interface flux": lambda model: replace(
        model, water_content=np.ones(model.velocity.size)
    ),
    "R dropped from the initial term": lambda model: replace(
        model, initial=model.initial / model.retardation
    ),
    "wrong sign at the outlet": lambda model: replace(
        model, outlet=replace(model.outlet, b=-model.outlet.b)
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught(small, fault):
    def faulty(case, **settings):
        wrong = copy(case)
        object.__setattr__(wrong, "coefficients", FAULTS[fault](case.coefficients))
        return semianalytic.solve(wrong, **settings)

    layers = [replace(small.layers[0], initial={"A": 0.6}), small.layers[1]]
    subject = Subject(
        replace(small, layers=layers, outlet=cases.Boundary("robin", {"B": 0.1}, a=0.3, b=2)),
        faulty,
    )
    failed = {
        name
        for name, check in PROPERTIES.items()
        if (finding := check(subject)) and not finding.passed
    }
    assert "solvers agree" in failed
    assert failed - {"solvers agree", "ten digits"}

"""Faults planted in the solver are caught, both by finite volumes and without them."""

from dataclasses import replace

import numpy as np
import pytest

import cases
import semianalytic
from reports.campaign.checks.properties import PROPERTIES
from reports.campaign.checks.subject import Subject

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
@pytest.mark.slow
def test_a_planted_fault_is_caught(small, fault):
    def faulty(case, x=None, t=None, **settings):
        wrong = FAULTS[fault](case.coefficients)
        return semianalytic.solve(wrong, x=case.positions(x), t=case.times(t), **settings)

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

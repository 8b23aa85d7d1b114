"""A result with a planted fault gets the name of that fault."""

from dataclasses import replace

import numpy as np
import pytest

import finitevolume
import reports
import semianalytic
from reports.verification.causes.candidate import Candidate
from reports.verification.causes.changes import with_transport
from reports.verification.causes.registry import CAUSES


def without_theta(case):
    model = replace(case.coefficients, water_content=np.ones(2))
    return finitevolume.solve(model, x=case.positions(), t=case.times(), nodes=201)


PLANTED = {
    "decay phase": lambda case: finitevolume.solve(replace(case, decay_phase="total"), nodes=201),
    "inlet type": lambda case: finitevolume.solve(
        replace(case, inlet=replace(case.inlet, type="concentration")), nodes=201
    ),
    "flux-averaged concentration": lambda case: finitevolume.solve(
        case, quantity="flux", nodes=201
    ),
    "interface flux": without_theta,
    "Darcy flux": lambda case: finitevolume.solve(
        replace(case, layers=[replace(x, water_content=1) for x in case.layers]), nodes=201
    ),
}


@pytest.mark.parametrize("cause", PLANTED)
@pytest.mark.slow
def test_a_planted_cause_is_named(small, cause):
    assert reports.verify(small, PLANTED[cause](small)).rows[0]["cause"] == cause


@pytest.mark.slow
def test_numerical_dispersion_is_fitted(small):
    """An extra dispersivity of 0.05 adds 0.03 to D in the first layer, where v = 0.6."""
    smeared = replace(
        small,
        layers=[replace(layer, dispersivity=layer.dispersivity + 0.05) for layer in small.layers],
    )
    row = reports.verify(small, semianalytic.solve(smeared)).rows[0]
    assert (row["cause"], row["extra_dispersion"]) == (
        "numerical dispersion",
        pytest.approx(0.03, rel=1e-3),
    )


@pytest.mark.slow
def test_resident_values_graded_as_flux_averaged_are_named(small):
    study = reports.verify(small, semianalytic.solve(small), quantity="flux")
    assert study.rows[0]["cause"] == "resident concentration"


@pytest.mark.slow
def test_a_new_cause_is_one_entry(small, monkeypatch):
    filled = replace(small.coefficients, initial=np.full((2, 2), 0.3))

    def candidates(disagreement):
        yield Candidate("the column is not clean at first", filled, disagreement.quantity)

    monkeypatch.setitem(CAUSES, "initial state", candidates)
    result = semianalytic.solve(filled, x=small.positions(), t=small.times())
    row = reports.verify(small, result).rows[0]
    assert (row["cause"], row["explanation"]) == (
        "initial state",
        "the column is not clean at first",
    )


def test_a_flux_inlet_follows_the_changed_transport(small):
    """v c - D c' = v g, with the first layer's v and D."""
    model = with_transport(
        small.coefficients, np.array([3.0, 5.0]), np.array([[0.2, 0.4], [0.6, 0.8]])
    )
    inlet = model.inlet
    assert (inlet.a.tolist(), inlet.b.tolist(), inlet.gain) == ([3, 3], [0.2, 0.4], 3)

"""Causes on cases with stores, reservoirs and partitioning. Each fault is planted in a case."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cases
import reports
import semianalytic
from cases import Boundary, Store
from reports.verification.causes.changes import with_transport

SITES = Store("sorption", bulk_density=1.2, kd=0.3, rate=0.4)
WATER = Store("immobile", water_content=0.15, exchange=0.06, stores=[SITES])
LANDFILL = Boundary("reservoir", height=0.8, flushing=0.05, initial={"A": 3})


def with_layers(case, **keys):
    return replace(case, layers=[replace(layer, **keys) for layer in case.layers])


def diagnosed(case, faulty):
    row = reports.verify(case, semianalytic.solve(faulty)).rows[0]
    assert row["remaining_error"] < 1e-5  # the digits of a fit; the peak is about 1
    return row


@pytest.mark.slow
def test_decay_on_kinetic_sites_where_no_layer_retards(small):
    case = with_layers(small, retardation=None, stores=[SITES])
    assert diagnosed(case, replace(case, decay_phase="total"))["cause"] == "decay phase"


@pytest.mark.slow
def test_a_wrong_velocity_reaches_reservoirs_and_a_partitioning_layer(small):
    layer = replace(small.layers[0], diffusion=0.1, partition=3)
    outlet = Boundary("reservoir", height=0.5, flushing=0.3)
    case = replace(small, layers=[layer, layer, layer], inlet=LANDFILL, outlet=outlet)
    row = diagnosed(case, replace(case, darcy_flux=0.12 * 0.2))
    assert row["causes"] == ["Darcy flux", "velocity"]


@pytest.mark.slow
def test_an_interface_without_water_content_leaves_stores_and_reservoirs_as_they_act(small):
    """Without flow, that is a case with theta = 1 and all else per unit of flowing water."""
    case = with_layers(small, diffusion=0.6, stores=[WATER])
    case = replace(case, darcy_flux=0, inlet=replace(LANDFILL, value={"B": 0.1}))

    def per_water(layer):
        theta = layer.water_content
        sites = replace(SITES, bulk_density=1.2 / theta)
        water = replace(WATER, water_content=0.15 / theta, exchange=0.06 / theta, stores=[sites])
        return replace(layer, water_content=1, stores=[water])

    inlet = replace(LANDFILL, value={"B": 0.1 / 0.2}, height=0.8 / 0.2, flushing=0.05 / 0.2)
    faulty = replace(case, layers=[per_water(layer) for layer in case.layers], inlet=inlet)
    assert diagnosed(case, faulty)["cause"] == "interface flux"


def test_reservoirs_follow_the_changed_transport():
    """a = flushing +- theta v and b = theta D, with theta = 0.4."""
    model = with_transport(
        cases.load("finite-mass-landfill").coefficients, np.array([2.0]), np.array([[3.0]])
    )
    found = [(end.a.item(), end.b.item()) for end in model.conditions]
    assert_allclose(found, [(0.27 + 0.8, 1.2), (0.09 - 0.8, 1.2)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "change", "explanation"),
    [
        ("two-region", {"exchange": 0.22}, "0.5 times the stores' rate of exchange"),
        ("parallel-fractures", {"diffusion": 2.29e-4 / 4}, "0.25 times the stores' diffusion"),
    ],
)
def test_a_slow_exchange_is_not_taken_for_numerical_dispersion(name, change, explanation):
    case = cases.load(name)
    faulty = with_layers(case, stores=[replace(case.layers[0].stores[0], **change)])
    row = diagnosed(case, faulty)
    assert row["cause"] == "exchange rate"
    assert row["explanation"].startswith(explanation)

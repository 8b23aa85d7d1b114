"""Whole solves with stores, reservoirs and impulses, against closed forms and the other solver."""

from dataclasses import replace

import numpy as np
import pytest

import finitevolume
import semianalytic
from cases import AccuracyWarning, Boundary, Case, Impulse, Layer, NoSteadyStateError, Store

SITES = Store("sorption", name="sites", bulk_density=1.3, kd=[0.4, 0.1], rate=[0.9, 2.1])
BEADS = Store(
    "sphere",
    water_content=0.15,
    size=0.3,
    diffusion=0.04,
    exchange=1.4,
    initial=0.3,
    stores=[SITES],
)
ROCK = Store("matrix", porosity=0.1, area=2.5, diffusion=0.03, retardation=1.8, initial=0)
TOLERANCE = 1e-4  # keeps each solve short


@pytest.fixture
def mixed():
    """Beads, a film with sorption sites, and rock, between two reservoirs."""
    common = {"dispersion": [0.3, 0.5], "matrix": [[-0.5, 0], [0.4, -0.2]]}
    film = Store(
        "sorption", bulk_density=1.5, kd=40, rate=0.7, initial=0.6, matrix=common["matrix"]
    )
    layers = [
        Layer(1.0, 0.3, retardation=1.6, stores=[BEADS], **common),
        Layer(1e-3, 0.4, stores=[film], **common),
        Layer(0.7, 0.25, stores=[ROCK], **common),
    ]
    value = {"A": [0.2, Impulse(0.5, start=0.4)]}
    inlet = Boundary("reservoir", value, height=0.6, flushing=0.1, initial=[1.2, 0.1])
    outlet = Boundary("reservoir", height=0.2, flushing=0.3, matrix=[[-0.3, 0], [0.3, -0.1]])
    return Case(["A", "B"], layers, inlet, outlet=outlet, darcy_flux=0.12)


def closed_column(*stores, **keys):
    layer = Layer(1.3, 0.3, dispersion=0.4, retardation=1.6, initial=0.9, stores=stores, **keys)
    return Case(["A"], [layer], Boundary("zero-gradient"), darcy_flux=0)


def assert_within_estimate(solution, expected):
    assert solution.accurate
    assert (np.abs(solution.concentration - expected) <= solution.error_estimate).all()


@pytest.mark.parametrize("t", [pytest.param(1.5, marks=pytest.mark.slow), np.inf])
@pytest.mark.parametrize("quantity", ["rate", "total", "store:sites"])
def test_each_quantity_agrees_with_the_other_solver(mixed, quantity, t):
    x = [0, 0.4, 1] if quantity == "store:sites" else [0, 0.4, 1, 1.0006, 1.701]
    asked = {"x": x, "t": [t], "quantity": quantity}
    found = finitevolume.solve(mixed, tolerance=TOLERANCE, **asked)
    assert_within_estimate(found, semianalytic.solve(mixed, **asked).concentration)


@pytest.mark.slow
def test_given_nodes_have_order_two_and_conserve_mass(mixed):
    """The mass that passes a point in the film comes from the balance of its store."""
    layers = [
        replace(layer, thickness=size)
        for layer, size in zip(mixed.layers, [1, 1e-3, 1], strict=True)
    ]
    case, asked = (
        replace(mixed, layers=layers),
        {"x": [0.5, 1.0006], "t": [1.5], "quantity": "mass"},
    )
    exact = semianalytic.solve(case, **asked).concentration
    found = [finitevolume.solve(case, nodes=n, time_tolerance=1e-7, **asked) for n in (22, 42)]
    coarse, fine = (np.abs(each.concentration - exact).max() for each in found)
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.15)
    assert found[0].mass_balance.relative_error < 1e-12


def test_the_account_counts_stores_and_reservoirs():
    store = Store("cylinder", water_content=0.2, size=0.4, diffusion=0.1, initial=2.5)
    inlet = Boundary("reservoir", {"A": Impulse(0.7, start=0.5)}, height=0.6, initial=1.1)
    case = replace(closed_column(store), inlet=inlet)
    balance = finitevolume.solve(case, x=[0], t=[0.5, 1], nodes=6, time_tolerance=1e-4).mass_balance
    assert balance.initial == pytest.approx(1.3 * (0.3 * 1.6 * 0.9 + 0.2 * 2.5) + 0.6 * 1.1)
    np.testing.assert_allclose(balance.stored[:, 0], [0, 0.7], atol=1e-12)
    np.testing.assert_allclose(balance.entered[:, 0], [0, 0.7], atol=1e-12)


@pytest.mark.slow
def test_an_impulse_in_a_given_concentration():
    """c = I x / sqrt(4 pi D u^3) exp(-(x - v u)^2 / (4 D u)),  at u after its start."""
    layer = Layer(np.inf, 0.3, dispersion=0.4, velocity=0.7)
    case = Case(["A"], [layer], Boundary("concentration", {"A": Impulse(1.9, start=0.6)}))
    x, u = np.array([0, 0.3, 1.1]), 0.8
    found = finitevolume.solve(case, x=x, t=[0.6, 0.6 + u], tolerance=TOLERANCE)
    after = 1.9 * x / np.sqrt(1.6 * np.pi * u**3) * np.exp(-((x - 0.7 * u) ** 2) / (1.6 * u))
    assert_within_estimate(found, np.array([0 * x, after])[..., None])


@pytest.mark.slow
def test_a_closed_column_shares_its_mass_with_its_store():
    store = Store("immobile", water_content=0.2, exchange=1e-3, initial=2.5)
    found = finitevolume.solve(closed_column(store), x=[0.4], t=[np.inf], tolerance=TOLERANCE)
    assert_within_estimate(found, (0.48 * 0.9 + 0.2 * 2.5) / 0.68)


@pytest.mark.slow
def test_a_closed_column_takes_the_concentration_of_its_rock():
    case = closed_column(replace(ROCK, initial=0.35))
    assert_within_estimate(finitevolume.solve(case, x=[0.4], t=[np.inf], tolerance=1e-3), 0.35)


def test_the_mass_in_rock_that_fills_for_ever_has_no_steady_state():
    case = replace(closed_column(ROCK), inlet=Boundary("concentration", {"A": 1.5}))
    assert_within_estimate(finitevolume.solve(case, x=[0.4], t=[np.inf]), 1.5)
    with pytest.raises(NoSteadyStateError):
        finitevolume.solve(case, x=[0.4], t=[np.inf], quantity="total")


def test_too_little_work_warns_and_shows_in_the_estimate(mixed):
    with pytest.warns(AccuracyWarning, match="ran out"):
        found = finitevolume.solve(mixed, x=[0.4], t=[1.5], effort=1e-4)
    assert not np.isfinite(found.error_estimate).any()


def test_too_many_unknowns_are_not_built(mixed):
    with pytest.warns(AccuracyWarning, match="the stores need more than"):
        found = finitevolume.solve(mixed, x=[0.4], t=[1.5], nodes=200_000)
    assert np.isnan(found.concentration).all()

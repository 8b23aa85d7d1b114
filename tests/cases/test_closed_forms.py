"""The closed forms against R dc/dt = D c'' - v c' + M c, the inlet condition and a clean start."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cases import Boundary, Case, Impulse, InputError, Layer, Reaction, Store, Term
from cases.closed_forms import for_case, ogata_banks, sun_chain, van_genuchten

V, D, R = 0.7, 0.4, 1.8
MEDIUM = {"velocity": V, "dispersion": D, "retardation": R}
CHAIN = {"rates": [0.3, 0.1, 0.6], "yields": [0.8, 0.5], "sources": [1.5, 0.2, 0.4]}
X, T = np.array([0.3, 1.1, 2.9]), np.array([[1.5], [6.0]])

# Second-order differences err by about STEP^2 = 1e-8, and by rounding of 1e-16 / STEP^2.
STEP = 1e-4
TOLERANCE = 1e-6


def transport_residual(c):
    """R dc/dt - D c'' + v c', which the reactions must balance."""
    rate = (c(X, T + STEP) - c(X, T - STEP)) / (2 * STEP)
    slope = (c(X + STEP, T) - c(X - STEP, T)) / (2 * STEP)
    curvature = (c(X + STEP, T) - 2 * c(X, T) + c(X - STEP, T)) / STEP**2
    return R * rate - D * curvature + V * slope


def inlet_value(c, inlet):
    """c, or c - D c' / v at a flux inlet."""
    if inlet == "concentration":
        return c(0, 2.0)
    slope = (4 * c(STEP, 2.0) - 3 * c(0, 2.0) - c(2 * STEP, 2.0)) / (2 * STEP)
    return c(0, 2.0) - D * slope / V


@pytest.mark.parametrize("inlet", ["concentration", "flux"])
@pytest.mark.parametrize("decay", [0, 1e-12, 0.2, 3])
def test_van_genuchten(inlet, decay):
    c = partial(van_genuchten, **MEDIUM, decay=decay, inlet=inlet)
    assert_allclose(transport_residual(c), -decay * c(X, T), rtol=0, atol=TOLERANCE)
    assert inlet_value(c, inlet) == pytest.approx(1, abs=TOLERANCE)
    assert_allclose(c(X, 1e-4), 0, atol=1e-15)


@pytest.mark.parametrize("inlet", ["concentration", "flux"])
def test_sun_chain(inlet):
    c = partial(sun_chain, **MEDIUM, **CHAIN, inlet=inlet)
    matrix = np.array([[-0.3, 0, 0], [0.24, -0.1, 0], [0, 0.05, -0.6]])
    assert_allclose(transport_residual(c), c(X, T) @ matrix.T, rtol=0, atol=TOLERANCE)
    assert_allclose(inlet_value(c, inlet), CHAIN["sources"], rtol=0, atol=TOLERANCE)


def test_ogata_banks_is_a_step_at_a_huge_peclet_number():
    """The front is at v t / R = 3, and about 1e-6 wide."""
    c = ogata_banks([2.9, 3, 3.1], 3, velocity=2, dispersion=1e-12, retardation=2)
    assert_allclose(c, [1, 0.5, 0], rtol=0, atol=1e-6)


def test_equal_rates_are_refused():
    with pytest.raises(InputError, match="rates are equal"):
        sun_chain(X, T, **MEDIUM, rates=[0.3, 0.3])


SOIL = Layer(np.inf, 0.3, **MEDIUM)
PAIR = Case(
    ["A", "B"],
    [SOIL],
    Boundary("flux", {"A": 1.5}),
    reactions=[Reaction("A", rate=0.3, to={"B": 0.8})],
)


def test_a_case_that_has_a_closed_form():
    expected = sun_chain(
        X, T, **MEDIUM, rates=[0.3, 0], yields=[0.8], sources=[1.5, 0], inlet="flux"
    )
    assert_allclose(for_case(PAIR, X, T.ravel()), expected, rtol=1e-13)


@pytest.mark.parametrize(
    "change",
    [
        {"layers": [replace(SOIL, thickness=5)]},
        {"layers": [replace(SOIL, initial=0.2)]},
        {"layers": [replace(SOIL, retardation=[2, 3])]},
        {"layers": [replace(SOIL, stores=[Store("immobile", water_content=0.1, exchange=0.2)])]},
        {"inlet": Boundary("flux", {"A": Term(1.5, stop=2)})},
        {"inlet": Boundary("flux", {"A": [1.5, Impulse(2, start=0.5)]})},
        {"inlet": Boundary("reservoir", {"A": 1.5}, height=2)},
        {"reactions": [*PAIR.reactions, Reaction("B", rate=0.1, to={"A": 0.5})]},
        {"reactions": [*PAIR.reactions, Reaction("B", rate=0.301)]},
    ],
)
def test_cases_that_have_none(change):
    assert for_case(replace(PAIR, **change), X, T.ravel()) is None

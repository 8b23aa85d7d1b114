"""Each kind of store against its formula, and against the limits that it must have."""

from dataclasses import replace

import flint
import numpy as np
import pytest
from scipy.linalg import expm

import semianalytic
from cases import Boundary, Case, Impulse, Layer, NoSteadyStateError, Reaction, Store, Term
from cases.errors import holding_warnings
from semianalytic.transform.stores.shapes import cylinder, slab, sphere, square_root

SHAPES = {
    slab: lambda r: r.tanh() / r,
    cylinder: lambda r: 2 * r.bessel_i(1) / (r * r.bessel_i(0)),
    sphere: lambda r: 3 * (r / r.tanh() - 1) / r**2,
}
PAIRS = [(1e-14, 3e-13j), (0.3, 2 + 5j), (400j, 700 + 9j), (3e3, 1e9j), (1e-3, 1e8), (-30 + 9j, 4)]


def of_triangle(function, first, second):
    """f([[a, 0.7 a], [0, b]]) in 80 digits. Equal entries are split by 1e-30."""
    with flint.ctx.workdps(80):
        a = flint.acb(first)
        b = flint.acb(second) * (1 + flint.arb(10) ** -30)
        corner = 0.7 * a * (function(a) - function(b)) / (a - b)
        return np.array([[function(a), corner], [0, function(b)]], dtype=complex)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("pair", [*PAIRS, (5j, 5j), (2e4j, 2e4j), (1e5j, 2)])
def test_the_functions_of_a_shape(shape, pair):
    """Each diagonal entry has 13 digits of its own, and the corner 12 of the larger of them."""

    def mean(z):
        return SHAPES[shape](z.sqrt())

    first, second = pair
    found = shape(np.array([[[first, 0.7 * first], [0, second]]], dtype=complex))
    formulas = mean, lambda z: z * mean(z), lambda z: (1 - mean(z)) / z
    for [matrix], formula in zip(found, formulas, strict=True):
        wanted = of_triangle(formula, first, second)
        np.testing.assert_allclose(np.diag(matrix), np.diag(wanted), rtol=1e-13)
        assert np.abs(matrix - wanted).max() < 1e-12 * np.abs(wanted).max()


@pytest.mark.parametrize("size", [1e-20, 1, 1e20])
def test_the_square_root_of_a_cycle_with_very_different_rates(size):
    z = size * np.array([[[1e6 + 2j, -0.4, 0], [-1e6, 0.5 + 2j, -3], [0, -0.1, 3 + 2j]]])
    root = square_root(z)
    assert np.abs(root @ root - z).max() < 1e-14 * np.abs(z).max()
    assert (np.linalg.eigvals(root).real > 0).all()


SITES = Store("sorption", "sites", bulk_density=0.4, kd=[1.5, 0.3], rate=[0.7, 2])
WATER = {"retardation": [2.5, 1.3], "initial": [0.8, 0.1]}
BLOCKS = {"water_content": 0.15, "size": 0.3, "diffusion": [0.02, 0.05], **WATER}
STORES = {
    "immobile": Store("immobile", water_content=0.15, exchange=[0.3, 0], stores=[SITES], **WATER),
    "sorption": replace(SITES, name=None, initial=[0.8, 0.1]),
    "slab": Store("slab", **BLOCKS),
    "cylinder": Store("cylinder", exchange=0.4, **BLOCKS),
    "sphere": Store("sphere", exchange=[0.4, 0.1], stores=[SITES], **BLOCKS),
    "matrix": Store("matrix", porosity=0.1, area=3, diffusion=[0.02, 0.05], initial=0),
}


DECAY = [Reaction("a", 0.2, to={"b": 1})]


def closed_cell(store, reactions=DECAY):
    """Nothing leaves it, and a becomes b."""
    layer = Layer(2, 0.3, 0, dispersion=0.4, partition=[3, 1.5], initial=[0.2, 0], stores=[store])
    inlet = Boundary("reservoir", {"a": Impulse(0.9, start=1)}, height=0.6, initial={"a": 2})
    outlet = Boundary("reservoir", height=1.7)
    return Case(["a", "b"], [layer], inlet, outlet, reactions=reactions, decay_phase="total")


@pytest.mark.parametrize("kind", STORES)
def test_a_closed_cell_keeps_its_mass(kind):
    """Gauss's rule with 30 points is exact to rounding here."""
    case, (z, weights) = closed_cell(STORES[kind]), np.polynomial.legendre.leggauss(30)
    t = [0, 1, 2.5, 40, np.inf][: 4 if kind == "matrix" else 5]
    in_layer = semianalytic.solve(case, x=1 + z, t=t, quantity="total").concentration
    at_ends = semianalytic.solve(case, x=[0, 2], t=t).concentration
    mass = in_layer.sum(axis=2) @ weights + at_ends.sum(axis=2) @ [0.6, 1.7]
    np.testing.assert_allclose(mass[1:], mass[0] + 0.9 * (np.array(t[1:]) > 1), rtol=1e-10)


@pytest.mark.parametrize("name", ["sphere", "sites"])
def test_a_store_ends_in_equilibrium_with_its_water(name):
    case, where = closed_cell(STORES["sphere"], reactions=()), {"x": [0.7], "t": [3, 3e3, np.inf]}
    water = semianalytic.solve(case, **where).concentration
    stored = semianalytic.solve(case, **where, quantity=f"store:{name}").concentration
    assert np.abs(stored[0] - water[0]).max() > 1e-2
    np.testing.assert_allclose(stored[1:], water[1:], rtol=1e-9)


def test_the_rate_is_the_darcy_flux_times_the_flux_average(small):
    case = replace(small, layers=[replace(layer, stores=[SITES]) for layer in small.layers])
    rate, flux = (semianalytic.solve(case, quantity=name) for name in ("rate", "flux"))
    assert np.abs(rate.concentration - 0.12 * flux.concentration).max() < 1e-10


@pytest.mark.parametrize("inversion", ["auto", "talbot"])
@pytest.mark.parametrize("kind", ["flux", "concentration"])
def test_an_impulse_is_the_limit_of_a_pulse(small, kind, inversion):
    def solved(signal, method="auto"):
        case = replace(small, inlet=Boundary(kind, {"A": signal}))
        return semianalytic.solve(case, x=[0.4, 3], inversion=method).concentration

    pulse = solved(Term(1.5 * 2**20, start=1 - 2**-21, stop=1 + 2**-21))
    assert np.abs(solved(Impulse(1.5, start=1), inversion) - pulse).max() < 1e-10


def test_growth_inside_a_store():
    """In a closed, uniform layer the two waters follow a 2 x 2 matrix exponential."""
    store = Store("immobile", water_content=0.1, exchange=0.05, matrix=[[0.9]], initial=1)
    case = Case(["c"], [Layer(1, 0.4, 0, dispersion=1, stores=[store])], Boundary())
    values, vectors = np.linalg.eig([[-0.125, 0.125], [0.5, 0.4]])
    wanted = (vectors * np.exp(30 * values)) @ np.linalg.solve(vectors, [0, 1])
    assert semianalytic.solve(case, x=[0.5], t=[30])["c"].item() == pytest.approx(wanted[0], 1e-10)
    with pytest.raises(NoSteadyStateError):
        semianalytic.solve(case, x=[0.5], t=[np.inf])


def test_a_rotation_inside_a_store_is_no_growth():
    store = Store("immobile", water_content=0.1, exchange=0.05, matrix=[[0, -6], [6, 0]], initial=1)
    case = Case(["a", "b"], [Layer(1, 0.4, 0, dispersion=1, stores=[store])], Boundary())
    rates = np.kron([[-0.125, 0.125], [0.5, -0.5]], np.eye(2))
    rates[2:, 2:] += store.matrix
    with holding_warnings():  # of negative values
        found = semianalytic.solve(case, x=[0.5], t=[20]).concentration.ravel()
    assert np.abs(found - (expm(20 * rates) @ [0, 0, 1, 1])[:2]).max() < 1e-12


@pytest.mark.parametrize("route", ["case-i", "case-ii"])
def test_the_papers_routes_say_why_they_do_not_apply(small, route):
    with pytest.raises(semianalytic.RouteError, match="has stores"):
        semianalytic.solve(closed_cell(SITES), x=[1], t=[1], route=route)
    with pytest.raises(semianalytic.RouteError, match="reservoir"):
        outlet = Boundary("reservoir", height=1, flushing=0)
        semianalytic.solve(replace(small, outlet=outlet), route=route)


def test_the_rate_at_a_held_end_after_an_impulse():
    """It is -theta dose sqrt(D / pi) / (2 t^1.5), although the transform grows as sqrt(s)."""
    inlet = Boundary("concentration", {"c": Impulse(1.5)})
    case, t = Case(["c"], [Layer(np.inf, 0.3, 0, dispersion=0.4)], inlet), np.array([1, 3.9])
    solution = semianalytic.solve(case, x=[0], t=t, quantity="rate")
    wanted = -0.3 * 1.5 * np.sqrt(0.4 / np.pi) / (2 * t**1.5)
    assert (np.abs(solution["c"][:, 0] - wanted) <= solution.error_estimate.ravel()).all()
    assert solution.evaluations < 20_000

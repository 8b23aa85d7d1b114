"""The contour alone, with no fall back on more digits."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import log_ndtr

from cases import Boundary, Case, Impulse, Layer, Reaction, Store, Table, Term
from cases.model.request import Request
from semianalytic import solve, solve_digits
from semianalytic.tails.response import Response, rightmost
from semianalytic.tails.saddle import SaddleSolver
from semianalytic.transform.column import Column

TWO_LAYERS = Case(
    species=["A", "B"],
    darcy_flux=0.3,
    layers=[
        Layer(1, 0.3, dispersion=0.1, retardation=[2, 1]),
        Layer(2, 0.4, dispersion=0.05, retardation=[1.5, 3]),
    ],
    reactions=[Reaction("A", rate=0.4, to={"B": 1}), Reaction("B", rate=0.1)],
    inlet=Boundary("flux", {"A": 1.0}),
)
CLEAN = Boundary("flux", {})


def by_contour(case, species, x, t, quantity="resident"):
    request = Request.of(case, x, t, quantity, 1e-10)
    column = Column.of(request.model, max(x), max(t))
    solver = SaddleSolver(request, column, 1e-10)
    times, points = (each.ravel() for each in np.meshgrid(t, x, indexing="ij"))
    with np.errstate(all="ignore"):
        found = solver.solve(list(column.indices).index(species), times, points)
    return found, solver.evaluations


def front(peclet):
    layer = Layer(np.inf, 0.3, velocity=1, dispersion=1 / peclet)
    return Case(species=["c"], layers=[layer], inlet=Boundary("concentration", {"c": 1.0}))


def log_front(peclet, x):
    """Ogata and Banks at t = 1."""
    width = np.sqrt(2 / peclet)
    return np.logaddexp(log_ndtr((1 - x) / width), peclet * x + log_ndtr(-(1 + x) / width))


@pytest.mark.parametrize("peclet", [1e3, 1e5, 1e7])
def test_the_cost_does_not_grow_with_the_peclet_number(peclet):
    x = 1 + np.sqrt(2 / peclet) * np.array([-9, -2, -0.1, 0, 0.1, 2, 9, 60])
    (values, _, exponent), evaluations = by_contour(front(peclet), 0, x, [1])
    assert np.abs(np.log(values) + exponent - log_front(peclet, x)).max() < 1e-9
    assert evaluations < 90 * x.size


def fed_by(signal):
    return replace(TWO_LAYERS, inlet=Boundary("flux", {"A": signal}))


def first_layer_with(**keys):
    first, second = TWO_LAYERS.layers
    return replace(TWO_LAYERS, layers=[replace(first, **keys), second])


VARIANTS = {
    "ramp that stops": (fed_by(Term(1, power=2, decay=3, stop=0.15)), "resident"),
    "wave": (fed_by([Term(1.2), Term(1, omega=400, start=0.01)]), "flux"),
    "impulse": (fed_by(Impulse(2, start=0.05)), "rate"),
    "table": (fed_by(Table([0, 0.05, 0.19, 30], [0, 3, 1, 0], interpolation="linear")), "mass"),
    "initial": (replace(first_layer_with(initial={"A": 1}), inlet=CLEAN), "resident"),
    "production": (replace(first_layer_with(production={"A": 1}), inlet=CLEAN), "total"),
    "outlet": (
        replace(TWO_LAYERS, inlet=CLEAN, outlet=Boundary("concentration", {"A": 1})),
        "rate",
    ),
    "store": (first_layer_with(stores=[Store("immobile", water_content=0.1, exchange=1)]), "total"),
}


@pytest.mark.parametrize("name", [pytest.param(name, marks=pytest.mark.slow) for name in VARIANTS])
def test_each_kind_of_input_matches_multiple_precision(name):
    case, quantity = VARIANTS[name]
    x, t = [0.9, 1.0, 2.2], [0.2, 0.7]
    truth = solve_digits(case, 90, x=x, t=t, quantity=quantity)["B"].ravel()
    values, estimate = by_contour(case, 1, x, t, quantity)[0].as_doubles()
    known = np.abs(truth) > 1e-75
    assert np.abs(truth[known]).min() < 1e-15
    assert (np.abs(values - truth) <= estimate)[known].all()
    assert (estimate <= 1e-9 * np.abs(truth))[known].all()


def test_a_slow_parent_is_not_lost_behind_its_fast_daughter():
    """The daughter leads by far more than a double's range in one layer, and lags in the next."""
    layers = [
        Layer(1, 0.3, dispersion=1, retardation=[400, 1]),
        Layer(np.inf, 0.3, dispersion=1, retardation=[1, 1e5]),
    ]
    case = replace(
        TWO_LAYERS, darcy_flux=0.0, layers=layers, inlet=Boundary("concentration", {"A": 1})
    )
    parent, daughter = (by_contour(case, species, [3], [0.01])[0] for species in (0, 1))
    assert parent.exponent < -10_000
    assert daughter.error < 1e-8 * daughter.values
    assert abs(daughter.exponent - parent.exponent) < 50  # it is made where the parent is


@pytest.mark.parametrize("velocity", [0.0, 3.0, -40.0])
def test_the_rightmost_singularity_is_the_slowest_mode(velocity):
    held = Boundary("concentration", {"c": 1.0})
    layers = [Layer(h, 0.3, velocity=velocity, dispersion=0.5, retardation=2) for h in (0.5, 1.5)]
    case = Case(species=["c"], layers=layers, inlet=held, outlet=held)
    response = Response(Column.of(case.coefficients, 2, 100), (0, 0), "resident")
    exact = -(velocity**2 / 2 + 0.5 * (np.pi / 2) ** 2) / 2
    with np.errstate(all="ignore"):
        assert exact <= rightmost(response, 100) <= exact + 0.0021


def test_auto_agrees_at_a_very_sharp_front():
    x = np.array([0.5, 1, 1.0001])
    solution = solve(front(1e9), x=x, t=[1])
    assert np.abs(solution["c"][0] - np.exp(log_front(1e9, x))).max() < 1e-10


def test_the_estimate_sees_the_rounding_of_a_residue():
    """A closed column that barely decays: H(0) loses five digits, and is all of the value."""
    layers = [Layer(0.3, 0.3, 0, 1), Layer(0.7, 0.3, 0, 0.37)]
    inlet = Boundary("robin", {"c": 1.0}, a=0, b=1)
    case = Case(["c"], layers, inlet, reactions=[Reaction("c", rate=1e-12)])
    t = np.geomspace(5e13, 5e14, 9)
    values, estimate = by_contour(case, 0, [0.5], t)[0].as_doubles()
    truth = 1e12  # the flux D over the rate and the length, to 1e-12 of itself
    assert np.median(estimate) > np.median(np.abs(values - truth))

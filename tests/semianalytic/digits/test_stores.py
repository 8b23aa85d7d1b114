"""Stores in multiple precision, against closed forms. Those are in doubles, hence the 1e-13."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, linalg, special

from cases import Boundary, Case, Impulse, Layer, Reaction, Store
from cases.model.request import Request
from semianalytic import solve_digits
from semianalytic.digits.evaluation import Evaluation
from semianalytic.transform.column import Column

CHAIN = [Reaction("A", 0.3, to={"B": 1}), Reaction("B", 0.3, to={"C": 1}), Reaction("C", 0.3)]
ROCK = Store("matrix", porosity=0.05, area=8, diffusion=0.02, retardation=3)
ORDERS = np.arange(1, 60)


def solved(case, x, t, quantity="resident"):
    return solve_digits(case, 16, x=x, t=t, quantity=quantity).concentration


def test_tangs_fracture():
    """Tang, Frind and Sudicky (1981), as an integral over the water's travel time."""
    x, t, velocity, dispersion, retardation, decay = 2.0, 9.0, 1.3, 0.4, 1.5, 0.07
    layer = Layer(np.inf, 0.6, velocity, dispersion, retardation=retardation, stores=[ROCK])
    inlet, reactions = Boundary("concentration", {"c": 1}), [Reaction("c", decay)]
    case = Case(["c"], [layer], inlet, reactions=reactions, decay_phase="total")

    def arriving(travel):
        spread = 4 * dispersion * travel
        density = x / travel / np.sqrt(np.pi * spread)
        density *= np.exp(-((x - velocity * travel) ** 2) / spread - decay * retardation * travel)
        in_rock, y = t - retardation * travel, travel * 0.05 * 8 * np.sqrt(0.02 * 3) / 0.6
        halves = [
            np.exp(root * y) * special.erfc(y / (2 * np.sqrt(in_rock)) + root * np.sqrt(in_rock))
            for root in (np.sqrt(decay), -np.sqrt(decay))
        ]
        return density * sum(halves) / 2

    truth, _ = integrate.quad(arriving, 0, t / retardation, epsabs=1e-14, epsrel=1e-13)
    assert solved(case, [x], [t]).item() == pytest.approx(truth, abs=1e-13)


@pytest.mark.parametrize(
    ("shape", "dimensions", "roots"),
    [
        ("slab", 1, (ORDERS - 0.5) * np.pi),
        ("cylinder", 2, special.jn_zeros(0, ORDERS.size)),
        ("sphere", 3, ORDERS * np.pi),
    ],
)
def test_a_chain_with_equal_rates_leaves_a_block(shape, dimensions, roots):
    """Where the water is held clean: Crank's series, times Bateman's (k t)^j exp(-k t) / j!."""
    block = Store(shape, water_content=0.2, size=0.7, diffusion=0.05, retardation=2.5)
    layer = Layer(1, 0.3, 0.4, 0.2, stores=[replace(block, initial={"A": 4})])
    case = Case(list("ABC"), [layer], Boundary("concentration"), reactions=CHAIN)
    t = 3.0
    left = (2 * dimensions / roots**2 * np.exp(-(roots**2) * 0.05 * t / 2.5 / 0.7**2)).sum()
    decayed = 0.3 * t / 2.5
    truth = 4 * left * np.exp(-decayed) * np.array([1, decayed, decayed**2 / 2])
    assert solved(case, [0], [t], f"store:{shape}").ravel() == pytest.approx(truth, abs=1e-13)


def test_a_closed_uniform_layer_is_a_batch_reactor():
    """For (c, immobile c, its sorbed mass), y' = A y. Only the innermost store holds anything."""
    sites = Store("sorption", "sites", bulk_density=1.5, kd=0.4, rate=0.7, initial=5)
    pores = Store("immobile", water_content=0.1, exchange=0.06, retardation=3, stores=[sites])
    layer = Layer(1, 0.3, 0, 0.2, retardation=2, stores=[pores])
    case = Case(["c"], [layer], Boundary(), reactions=[Reaction("c", 0.2)])
    capacities = np.array([0.3 * 2, 0.1 * 3, 1])
    gains = [
        [-0.06 - 0.3 * 0.2, 0.06, 0],
        [0.06, -0.06 - 0.1 * 0.2 - 0.7 * 0.6, 0.7],
        [0, 0.7 * 0.6, -0.7],
    ]
    y = linalg.expm(2.5 * np.array(gains) / capacities[:, None]) @ [0, 0, 0.6 * 5]
    truths = {
        "resident": y[0],
        "store:immobile": y[1],
        "store:sites": y[2] / 0.6,
        "total": capacities @ y,
    }
    for quantity, truth in truths.items():
        assert solved(case, [0.4], [2.5], quantity).item() == pytest.approx(truth, abs=1e-13)


def test_a_species_with_no_exchange_does_not_see_the_store():
    bead = Store("sphere", water_content=0.2, size=0.3, diffusion=0.05, exchange=[0, 0.4])
    layer, inlet = Layer(2, 0.3, 0.5, 0.1), Boundary("flux", {"A": 1, "B": 1})
    without, beside = (
        solved(Case(["A", "B"], [replace(layer, stores=stores)], inlet), [1], [2]).ravel()
        for stores in ([], [bead])
    )
    assert beside[0] == pytest.approx(without[0], abs=1e-15)
    assert beside[1] < 0.8 * without[1]


@pytest.mark.slow
def test_the_total_mass_is_what_was_put_in():
    """The layers differ only in their stores. Gauss's rule with 24 points is exact to rounding."""
    sites = Store("sorption", bulk_density=1.5, kd=[0.4, 0], rate=0.7)
    rod = Store("cylinder", water_content=0.2, size=0.3, diffusion=[0.05, 0.02], exchange=0.5)
    stores = [[replace(rod, stores=[sites])], [replace(ROCK, exchange=[0.3, 0.1]), sites], []]
    case = Case(
        ["A", "B"],
        [Layer(1, 0.3, 0.5, 0.4, retardation=[2, 1.2], stores=own) for own in stores],
        Boundary("flux", {"A": Impulse(7, start=0.5)}),
        reactions=[Reaction("A", 0.3, to={"B": 1})],
        decay_phase="total",
    )
    z, weights = np.polynomial.legendre.leggauss(24)
    x = (np.arange(3)[:, None] + (1 + z) / 2).ravel()
    held = np.tile(weights / 2, 3) @ solved(case, x, [6], "total")[0]
    passed = solved(case, [3], [6], "mass").sum()
    assert held.sum() + passed == pytest.approx(0.3 * 0.5 * 7, abs=1e-13)


def test_an_interface_goes_to_the_layer_that_has_the_store():
    """A store beside water that is held at 1 fills as 1 - exp(-exchange t / capacity)."""
    pores = Store("immobile", water_content=0.1, exchange=0.06)
    layers = [Layer(1, 0.3, 0.5, 0.1), Layer(1, 0.3, 0.5, 0.1, stores=[pores])]
    case = Case(["c"], layers, Boundary(), Boundary("concentration", {"c": 1}))
    on, within, end = solved(case, [1, 1 + 1e-9, 2], [2], "store:immobile").ravel()
    assert on == pytest.approx(within, rel=1e-7)
    assert end == pytest.approx(-np.expm1(-1.2), abs=1e-13)


def test_diffusion_along_unbounded_rock_settles_in_the_end():
    """It does so like t^(-1/4), the slowest of all approaches."""
    case = Case(
        ["c"], [Layer(np.inf, 0.6, 0, 0.4, stores=[ROCK])], Boundary("concentration", {"c": 2})
    )
    solution = solve_digits(case, 30, x=[3], t=[np.inf])
    assert solution.decimals.item() == 2
    assert solution.error_estimate.item() < 2e-30


@pytest.mark.parametrize(
    "store",
    [
        Store("immobile", "slow", water_content=0.1, exchange=1e-60),
        Store("sorption", "slow", bulk_density=1.5, kd=0.4, rate=1e-60),
        Store("sphere", "slow", water_content=0.1, size=1e30, diffusion=1e-30),
    ],
)
def test_the_slowest_store_is_flushed_in_the_end(store):
    layer = Layer(1, 0.3, 0.5, 0.1, stores=[replace(store, initial=5)])
    case = Case(["c"], [layer], Boundary("flux", {"c": 2}))
    solution = solve_digits(case, 6, x=[1], t=[np.inf], quantity="store:slow")
    assert solution.decimals.item() == 2


def test_a_pattern_that_only_the_stores_hold_lengthens_the_series():
    """A series that stops short of a passing pattern's frequency can look converged."""

    def frequency(pattern):
        stores = [Store("immobile", water_content=0.3, exchange=1e5, initial=c) for c in pattern]
        layers = [Layer(1, 0.3, 1, 2e-4, stores=[store]) for store in stores]
        request = Request.of(Case(["c"], layers, Boundary("flux")), [12], [14], "resident", 1e-5)
        with Evaluation(request, Column.of(request.model, 12, 14), 5, 1.0) as evaluation:
            _, series = evaluation._plan(0.0, [], 14.0, 0.0)
        return series.frequency

    assert frequency([2] * 12) == 0
    assert frequency([0, 2] * 6) > np.pi / 2  # of a period of 2, at a speed of 1/2

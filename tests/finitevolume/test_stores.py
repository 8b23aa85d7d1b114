"""Each kind of store takes U c from a disturbance c exp(s t), with K = s R - M:

immobile    theta K
blocks      theta K Phi(r),   r = size sqrt(K / D)
matrix      porosity area D sqrt(K / D)
exchange    (1 / U + 1 / W)^-1
sorption    k (S - (s - M + k)^-1 k S)
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import funm, sqrtm
from scipy.special import iv, ive

from cases import Store
from finitevolume.assembly import System
from finitevolume.grid import Grid
from finitevolume.stores import BlockGrid, StoreEquations, cell_count, modes

S = 1.7
M = np.array([[-0.9, 0.2], [0.5, -0.3]])
M_SORBED = np.array([[-0.4, 0.0], [0.35, -0.15]])
R, D, W, RATE = np.diag([2.3, 1.4]), np.diag([0.02, 0.07]), np.diag([0.8, 3.1]), np.diag([0.6, 2.2])
KD = np.diag([0.45, 0.0])  # the second species is only formed there
SORPTION = Store(
    "sorption", bulk_density=1.3, kd=[0.45, 0], rate=[0.6, 2.2], matrix=M_SORBED.tolist()
)
SORBED = RATE @ (1.3 * KD - np.linalg.solve(S * np.eye(2) - M_SORBED + RATE, RATE @ (1.3 * KD)))
PHI = {
    "slab": lambda r: np.tanh(r) / r,
    "cylinder": lambda r: 2 * iv(1, r) / (r * iv(0, r)),
    "sphere": lambda r: 3 * (r / np.tanh(r) - 1) / r**2,
}


def store_and_uptake(kind, film):
    if kind == "sorption":
        return SORPTION, SORBED
    keys = {"retardation": [2.3, 1.4], "matrix": M.tolist()}
    held = S * R - M
    if kind == "matrix":
        keys |= {"porosity": 0.15, "area": 2.6, "diffusion": [0.02, 0.07]}
        uptake = 0.15 * 2.6 * D @ sqrtm(np.linalg.solve(D, held))
    else:
        keys |= {"water_content": 0.15, "stores": [SORPTION]}
        held = held + SORBED / 0.15
        uptake = 0.15 * held
    if kind in PHI:
        keys |= {"size": 0.7, "diffusion": [0.02, 0.07]}
        uptake = uptake @ funm(0.7 * sqrtm(np.linalg.solve(D, held)), PHI[kind])
    if film:
        keys["exchange"] = [0.8, 3.1]
        uptake = np.linalg.inv(np.linalg.inv(uptake) + np.linalg.inv(W))
    return Store(kind, **keys), uptake


KINDS = [("sorption", False), ("immobile", True)]
KINDS += [(kind, film) for kind in (*PHI, "matrix") for film in (False, True)]


def with_stores(case, *stores):
    return replace(case, layers=[replace(layer, stores=stores) for layer in case.layers])


@pytest.mark.parametrize(("kind", "film"), KINDS)
def test_a_store_takes_what_its_equation_says(two_layers, domain_of, kind, film):
    store, expected = store_and_uptake(kind, film)
    model = domain_of(with_stores(two_layers, store), until=30).model
    equations = StoreEquations(model.stores[0][0], BlockGrid(S))

    # The unknowns y that grow as each species' disturbance c does:  s y = A y + B c.
    size = np.prod(equations.shape)
    units = np.eye(size + 2)
    both = np.empty((*equations.shape, size + 2))
    equations.rates(units[size:], units[:size].reshape(both.shape), both)
    a, b = np.split(both.reshape(size, -1), [size], axis=1)
    unknowns = np.linalg.solve(S * np.eye(size) - a, b).reshape(*equations.shape, 2)
    rates = np.empty(unknowns.shape)
    uptake = equations.rates(np.eye(2), unknowns, rates)
    np.testing.assert_allclose(uptake, expected, rtol=1e-8)  # nine terms to a cell
    gained = equations.mass(rates) - equations.reacted(unknowns)
    np.testing.assert_allclose(gained, expected, rtol=1e-8)


def test_the_jacobian_counts_the_stores(two_layers, domain_of):
    """J is the derivative of the rate."""
    stores = [store_and_uptake(*kind)[0] for kind in [("sphere", True), ("matrix", False)]]
    inlet = replace(two_layers.inlet, b=[0, 0.6])
    domain = domain_of(with_stores(replace(two_layers, inlet=inlet), SORPTION, *stores))
    grid = Grid([np.array([0, 0.5, 1.2]), np.array([0, 0.3, 0.8])], BlockGrid(0.1, terms=2))
    system = System(domain, grid, integrals=True, store_integrals=True)
    jacobian, data = system.jacobian(), np.ones((2, 2))
    state = np.random.default_rng(0).random(jacobian.shape[0])
    change = system.rate(state, data) - system.rate(0 * state, data)
    np.testing.assert_allclose(change, jacobian @ state, atol=1e-9)


# A block's mean is Phi(r) times its surface value, for a disturbance exp(r^2 t).

BLOCK_MEAN = [
    lambda r: np.tanh(r) / r,
    lambda r: 2 * ive(1, r) / (r * ive(0, r)),
    lambda r: 3 * (r / np.tanh(r) - 1) / r**2,
]


def worst_error(power, terms, largest):
    r = np.geomspace(0.1, largest, 200) * np.exp(0.25j * np.pi)  # oscillations are the hardest
    shares, rates = modes(power, cell_count(1 / largest), terms)
    mean = (shares * rates) @ (1 / (rates[:, None] + r**2))
    return np.abs(mean / BLOCK_MEAN[power](r) - 1).max()


@pytest.mark.parametrize("power", range(3))
@pytest.mark.parametrize("largest", [1.0, 1e3, 1e8])
def test_the_default_terms_give_the_uptake_to_eight_digits(power, largest):
    assert worst_error(power, 9, largest) < 1e-8


@pytest.mark.parametrize("power", range(3))
def test_two_more_terms_gain_more_than_the_estimate_counts_on(power):
    errors = np.array([worst_error(power, terms, 1e3) for terms in (3, 5, 7, 9)])
    assert errors[0] < 1e-2
    assert (errors[:-1] > 16 * errors[1:]).all()

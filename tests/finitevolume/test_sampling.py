"""Eight nodes of one layer give a polynomial of degree 7 exactly, with its slope."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from finitevolume.grid import Grid, uniform
from finitevolume.sampling import Profile, Sampler, flux_gained, nearest_thick, weights

ROUNDING = 1e-10


@pytest.mark.parametrize(("nodes", "degree"), [(2, 1), (4, 3), (8, 7), (13, 7)])
def test_a_polynomial_in_each_layer_is_exact_up_to_the_interface(nodes, degree):
    depths = np.linspace(0, 1, nodes) ** 1.3
    random = np.random.default_rng(0)
    first, second = (Polynomial(random.uniform(-1, 1, degree + 1)) for _ in range(2))
    second += first(1) - second(0)
    nodal = np.append(first(depths), second(depths[1:]))
    x = np.array([0, 0.03, 0.5, 0.98, 1])
    for layer, exact in enumerate((first, second)):
        value, slope = weights(Grid([depths, depths]), np.full(x.size, layer), x)
        np.testing.assert_allclose(value @ nodal, exact(x), atol=ROUNDING)
        np.testing.assert_allclose(slope @ nodal, exact.deriv()(x), atol=ROUNDING)


def test_the_stencil_is_centred():
    value, _ = weights(Grid([np.arange(21.0)]), np.array([0]), np.array([10.5]))
    assert np.flatnonzero(value.toarray()).tolist() == list(range(7, 15))


@pytest.mark.parametrize("end", [0, -1])
def test_an_end_node_can_be_left_out(end):
    depths = np.linspace(0, 1, 12)
    nodal = (depths + 0.5) ** 7
    nodal[end] = 1e3
    _, slope = weights(Grid([depths]), np.array([0]), depths[[end]], (end == 0, end == -1))
    np.testing.assert_allclose(slope @ nodal, 7 * (depths[end] + 0.5) ** 6, atol=ROUNDING)


SIZE = np.array([0.7, -1.3])


@pytest.mark.parametrize("quantity", ["resident", "flux", "mass"])
def test_each_quantity_of_a_cubic(two_layers, domain_of, quantity):
    """c,  c - D c' / v  and  theta (v c - D c').  The interface belongs to the first layer."""
    model, grid = two_layers.coefficients, uniform(np.array([1.2, 0.8]), 21)
    x, layers = np.array([0, 0.47, 1.2, 1.33, 2]), [0, 0, 0, 1, 1]
    c, slope = SIZE * x[:, None] ** 3, 3 * SIZE * x[:, None] ** 2
    flux_averaged = c - model.dispersion[layers] * slope / model.velocity[layers, None]
    expected = {"resident": c, "flux": flux_averaged, "mass": 0.12 * flux_averaged}[quantity]
    nodal = (SIZE * np.linspace(0, 2, 21)[:, None] ** 3).ravel()
    sampler = Sampler(domain_of(two_layers), grid, x, quantity, np.zeros(2, dtype=bool))
    np.testing.assert_allclose(sampler(Profile(nodal, 0 * nodal)), expected, atol=1e-11)


@pytest.mark.parametrize("age", [None, 2.5])
def test_the_flux_gained_in_a_thin_layer(two_layers, age):
    """Q' = theta (M c + gamma - R dc/dt - v c'), for a line across the second layer."""
    model, grid = two_layers.coefficients, uniform(np.array([1.2, 0.8]), 6)
    c = SIZE * np.linspace(0, 2, 6)[:, None]
    profile = Profile(c.ravel(), 0.3 * c.ravel(), age)
    gained = flux_gained(model, grid, np.array([False, True]), profile)

    mean = 1.6 * SIZE
    produced, change = model.production[1], 0.3 * mean
    if age:
        produced, change = age * produced, change - model.initial[1]
    source = model.matrix[1] @ mean + produced - model.retardation[1] * change
    np.testing.assert_allclose(gained[-1], 0.4 * 0.8 * (source - model.velocity[1] * SIZE))
    assert not gained[:4].any()


def test_the_nearest_thick_layer():
    thin = np.array([True, False, True, True, False, True])
    nearest, before = nearest_thick(thin, np.flatnonzero(thin))
    assert nearest.tolist() == [1, 1, 4, 4]
    assert before.tolist() == [False, True, False, True]

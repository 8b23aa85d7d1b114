"""The grid's operator against  R dc/dt = D c'' - v c' + M c + gamma  and its conditions.

Where a row should be exact, the tolerance is for rounding alone.
"""

from dataclasses import replace

import numpy as np
import pytest

import cases
from cases import Boundary
from finitevolume.assembly import System
from finitevolume.grid import Grid, uniform

ROUNDING = 1e-11
NO_DATA = np.zeros((2, 2))
UNEVEN = Grid([np.array([0, 0.1, 0.45, 0.6, 1.2]), np.array([0, 0.3, 0.35, 0.8])])


def positions(grid):
    return np.append(0, np.cumsum(grid.widths))[:, None]


def rates(system, values, data=NO_DATA):
    """dc/dt, with axes (node, species)."""
    state = np.append(values, np.zeros(system.total_count))
    return system.rate(state, data)[: system.size].reshape(values.shape)


def right_side(model, layer, c, slope, curvature):
    """R dc/dt by the differential equation."""
    transport = model.dispersion[layer] * curvature - model.velocity[layer] * slope
    return transport + c @ model.matrix[layer].T + model.production[layer]


def truncation_error(domain, grid, profile):
    """The largest at the nodes inside the layers. `profile` gives c, c' and c'' at x."""
    model, derivatives = domain.model, profile(positions(grid))
    found = rates(System(domain, grid), derivatives[0])
    errors = []
    for layer in range(2):
        inside = slice(grid.first_nodes[layer] + 1, grid.first_nodes[layer + 1])
        exact = right_side(model, layer, *derivatives) / model.retardation[layer]
        errors.append(np.abs(found - exact)[inside].max())
    return max(errors)


def polynomial(power):
    size = np.array([0.7, -1.3])

    def profile(x):
        u = x + 0.4
        curvature = power * (power - 1) * u ** (power - 2)
        return size * u**power, size * power * u ** (power - 1), size * curvature

    return profile


@pytest.mark.parametrize("power", [0, 1, 2])
def test_an_even_grid_is_exact_on_quadratics(two_layers, domain_of, power):
    grid = uniform(two_layers.coefficients.thickness, 11)
    assert truncation_error(domain_of(two_layers), grid, polynomial(power)) < ROUNDING


@pytest.mark.parametrize("power", [0, 1])
def test_any_grid_is_exact_on_lines(two_layers, domain_of, power):
    assert truncation_error(domain_of(two_layers), UNEVEN, polynomial(power)) < ROUNDING


def test_the_error_on_a_cubic_is_that_of_the_central_slope(two_layers, domain_of):
    """v h^2 c''' / (6 R), which is largest for B in the first layer."""
    grid = uniform(two_layers.coefficients.thickness, 11)
    error = truncation_error(domain_of(two_layers), grid, polynomial(3))
    assert error == pytest.approx(0.48 * 0.2**2 * (6 * 1.3) / (6 * 1.3))


@pytest.mark.parametrize("stretch", [0, 0.5])
def test_the_truncation_error_is_of_second_order(two_layers, domain_of, stretch):
    def wave(x):
        k = np.array([2.0, 3.0])
        return np.sin(k * x), k * np.cos(k * x), -(k**2) * np.sin(k * x)

    def error(cells):
        even = np.linspace(0, 1, cells + 1)
        shares = even + stretch * even * (1 - even)
        return truncation_error(domain_of(two_layers), Grid([1.2 * shares, 0.8 * shares]), wave)

    assert np.log2(error(80) / error(160)) == pytest.approx(2, abs=0.03)  # the next term is O(h)


def test_an_interface_row_adds_the_jump_in_flux_to_two_half_cells(two_layers, domain_of):
    """For a line on either side:  S c' = [theta D c'] + the sum of theta h R (dc/dt) / 2."""
    model, system = two_layers.coefficients, System(domain_of(two_layers), UNEVEN)
    value, slopes = np.array([0.6, 1.7]), np.array([[0.9, -0.4], [-1.6, 2.2]])
    beyond = positions(UNEVEN) - 1.2
    profile = value + beyond * np.where(beyond < 0, *slopes)
    fluxes = model.water_content[:, None] * model.dispersion * slopes
    volumes = model.water_content * np.array([0.6, 0.3]) / 2
    sides = [right_side(model, layer, value, slopes[layer], 0) for layer in range(2)]
    expected = (fluxes[1] - fluxes[0] + volumes @ sides) / (volumes @ model.retardation)
    np.testing.assert_allclose(rates(system, profile)[4], expected, atol=ROUNDING)


@pytest.mark.parametrize(("end", "sign"), [(0, -1), (-1, 1)])
def test_an_end_row_is_exact_on_a_line_that_meets_its_condition(two_layers, domain_of, end, sign):
    """a c - b c' = g at the inlet, and a c + b c' = g at the outlet."""
    model, system = two_layers.coefficients, System(domain_of(two_layers), UNEVEN)
    c, slope, _ = polynomial(1)(positions(UNEVEN))
    condition, data = model.conditions[end], NO_DATA.copy()
    data[end] = condition.a * c[end] + sign * condition.b * slope[end]
    expected = right_side(model, end, c[end], slope[end], 0) / model.retardation[end]
    np.testing.assert_allclose(rates(system, c, data)[end], expected, atol=ROUNDING)


def test_a_given_value_is_g_over_a(two_layers, domain_of):
    inlet = Boundary("robin", {"A": 1.5}, a=[2.5, 0.7], b=[0, 0.3])
    system = System(domain_of(replace(two_layers, inlet=inlet)), UNEVEN)
    values = system.concentrations(np.full(system.size, 9.0), np.full((2, 2), 1.5))
    np.testing.assert_allclose(values, [0.6] + [9] * (system.size - 1))
    assert system.free.tolist() == [0] + [1] * (system.size - 1)


def test_the_operator_is_conservative(two_layers, domain_of):
    """For any values, the mass changes by theta (v c - D c') at the ends, and by what reacts."""
    model, system = two_layers.coefficients, System(domain_of(two_layers), UNEVEN)
    random = np.random.default_rng(0)
    c, data = random.random((UNEVEN.nodes, 2)), random.random((2, 2))
    theta_d = model.water_content[:, None] * model.dispersion
    inlet_slope = (model.inlet.a * c[0] - data[0]) / model.inlet.b
    outlet_slope = (data[1] - model.outlet.a * c[-1]) / model.outlet.b
    entering = 0.12 * c[0] - theta_d[0] * inlet_slope
    leaving = 0.12 * c[-1] - theta_d[1] * outlet_slope
    reacting = sum(
        model.water_content[layer] * width * right_side(model, layer, mean, 0, 0)
        for layer, width, mean in zip(
            UNEVEN.layers, UNEVEN.widths, (c[1:] + c[:-1]) / 2, strict=True
        )
    )
    change = system.inflow(c.ravel(), data).reshape(c.shape).sum(axis=0)
    np.testing.assert_allclose(change, entering - leaving + reacting, atol=ROUNDING)
    flows = system.flows(c.ravel(), np.zeros(0), data)
    np.testing.assert_allclose(flows, [entering, -leaving, reacting], atol=ROUNDING)


def test_the_nodes_begin_with_the_mass_of_the_layers(two_layers, domain_of):
    model = two_layers.coefficients
    mass = (model.water_content * model.thickness) @ (model.retardation * model.initial)
    np.testing.assert_allclose(System(domain_of(two_layers), UNEVEN).initial_mass(), mass)


@pytest.mark.parametrize("integrals", [False, True])
def test_the_jacobian_is_exact(domain_of, integrals):
    domain = domain_of(cases.load("mixed-boundaries"))
    system = System(domain, uniform(domain.model.thickness, 12), integrals)
    data = np.ones((2, domain.species_count))
    jacobian = system.jacobian()
    state = np.random.default_rng(0).random(jacobian.shape[0])
    change = system.rate(state, data) - system.rate(0 * state, data)
    np.testing.assert_allclose(change, jacobian @ state, atol=1e-11)

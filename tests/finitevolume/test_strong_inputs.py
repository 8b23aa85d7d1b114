"""A brief or thin strong input does not loosen the tolerance, which is a share of the true peak."""

from functools import partial

import numpy as np
import pytest

import finitevolume
import semianalytic
from cases import AccuracyWarning, Boundary, Case, Layer, Reaction, Table, Term

pytestmark = pytest.mark.slow


def layer(thickness, **physics):
    return Layer(thickness, 0.3, dispersion=0.05, **physics)


def column(layers, inlet, source=(), darcy_flux=0.1, **rest):
    boundary = Boundary(inlet, {"c": source} if source else {})
    return Case(["c"], layers, boundary, darcy_flux=darcy_flux, **rest)


FILM = layer(1e-6, initial=1e9)
SLUG = Term(1e6, stop=1e-6)
CASES = {
    "deposit": column([FILM, layer(2)], "flux"),
    "buried deposit": column([layer(0.5), FILM, layer(np.inf)], "concentration"),
    "deposit that mostly leaves": column([FILM, layer(2)], "concentration"),
    "production": column([layer(0.5), layer(1e-6, production=1e9), layer(2)], "flux"),
    "slug": column([layer(np.inf)], "concentration", SLUG),
    "table": column([layer(2)], "flux", Table([0.1, 0.1 + 1e-6, 0.1 + 3e-6], [0, 1e6, 0])),
    "fast decay": column([layer(2)], "flux", Term(1e8, decay=1e8)),
}
ASKED = {"x": [0, 0.3, 1], "t": [0.5, 2]}


def check(case, tolerance, reference=semianalytic.solve, **asked):
    solution = finitevolume.solve(case, tolerance=tolerance, **asked)
    truth = reference(case, **asked)
    error = np.abs(solution.concentration - truth.concentration)
    assert (error <= solution.error_estimate + truth.error_estimate).all()
    assert solution.error_estimate.max() <= tolerance * np.abs(truth.concentration).max()


@pytest.mark.parametrize("name", CASES)
def test_the_tolerance_is_a_share_of_the_true_peak(name):
    check(CASES[name], 1e-6 if name == "deposit" else 1e-4, **ASKED)


@pytest.mark.parametrize("name", ["deposit", "deposit that mostly leaves", "slug", "fast decay"])
def test_a_fixed_grid_has_little_time_error(name):
    """The default is 1e-9 for each step, and some hundreds of steps add up."""
    usual, tight = (
        finitevolume.solve(CASES[name], nodes=41, time_tolerance=tolerance, **ASKED).concentration
        for tolerance in (None, 1e-12)
    )
    assert np.abs(usual - tight).max() < 2e-6 * np.abs(tight).max()


def test_a_closed_column_spreads_a_deposit_evenly():
    case = column([FILM, layer(2 - 1e-6)], "zero-gradient", darcy_flux=0)
    solution = finitevolume.solve(case, x=[0, 2], t=[np.inf])
    assert np.abs(solution["c"] - 500).max() <= solution.error_estimate.max() <= 1e-6 * 500


@pytest.mark.parametrize(("x", "t"), [(15, 2), (1, 2000)])
def test_zeros_ahead_of_a_slug_and_long_after_it_draw_no_warning(x, t):
    solution = finitevolume.solve(column([layer(20)], "flux", SLUG), x=[x], t=[t])
    assert solution.accurate
    assert abs(solution["c"].item()) <= solution.error_estimate.item() < 1e-8  # the dose is 1


@pytest.mark.parametrize("quantity", ["flux", "mass"])
def test_fluxes_in_films(quantity):
    """Every term of the balance counts: two films side by side, and a third at the outlet."""
    films = [layer(1e-8, production=1e8), layer(1e-4, initial=1e3, retardation=0.2)]
    layers = [layer(0.5), *films, layer(1), layer(1e-9, initial=1e8)]
    case = column(layers, "concentration", Term(1.5), reactions=[Reaction("c", 0.7)])
    x = [*case.coefficients.edges, 0.50004]
    # A flux in so thin a film is beyond double precision, which is all that some machines have.
    in_digits = partial(semianalytic.solve_digits, digits=12)
    check(case, 1e-6, in_digits, x=x, t=[1], quantity=quantity)


@pytest.mark.parametrize("settings", [{"nodes": 201}, {"tolerance": 1e-4}])
def test_no_mass_passes_a_flux_inlet_under_a_film(settings):
    """The film holds 0.3 x 1e-10 x 1e9, and all of that leaves through its lower side."""
    case = column([layer(1e-10, initial=1e9), layer(2)], "flux")
    mass = finitevolume.solve(case, x=[0, 1e-10], t=[1], quantity="mass", **settings)["c"]
    np.testing.assert_allclose(mass[0], [0, 0.03], atol=1e-3 * 0.03)  # (cell / spread) ** 2


def test_the_flux_at_a_varying_inlet_between_time_steps():
    """Tiny cells magnify any mismatch between the given value and its interpolated neighbours."""
    layers = [layer(1e-4, initial=1e3, retardation=300), layer(2)]
    case = column(layers, "concentration", Term(1, omega=3))
    check(case, 1e-6, x=[0, 1e-4], t=[0.5, 2], quantity="flux")


def test_grids_are_not_refined_into_the_rounding_of_a_slope():
    """With almost no flow, c - D c' / v magnifies the last digits of a uniform concentration.

    The third grid loses under 1e-5 to them, and each further one twice as much.
    """
    case = column([layer(2)], "concentration", Term(0.7), darcy_flux=1e-9)
    with pytest.warns(AccuracyWarning):
        solution = finitevolume.solve(case, x=[0, 1, 2], t=[np.inf], quantity="flux", effort=0.003)
    assert (np.abs(solution.concentration - 0.7) <= solution.error_estimate).all()
    assert solution.error_estimate.max() < 1e-4

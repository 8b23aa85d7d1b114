"""The modes' tables of exponentials against the general route, which has none."""

import numpy as np
import pytest
from scipy.special import erfc

import semianalytic
from cases import Boundary, Case, Layer, Reaction

EVEN = np.linspace(0, 3, 151)
GRIDS = {
    "even": EVEN,
    "off the edges": EVEN[:-1] + 0.007,
    "a step for each layer": np.concatenate([np.arange(40) / 50, 1.2 + np.arange(30) / 40, [2.1]]),
    "even in one layer": np.concatenate([EVEN[:41], 0.8 + 2.2 * np.linspace(0, 1, 60) ** 2]),
}


def laminated(darcy_flux):
    """The first and third layers are of one material, and so are the others."""
    sand = {"water_content": 0.3, "dispersion": 0.02, "initial": {"A": 0.4}}
    silt = {"water_content": 0.45, "dispersion": 0.003, "production": {"A": 0.2}}
    layers = [Layer(0.8, **sand), Layer(0.4, **silt), Layer(1.2, **sand), Layer(0.6, **silt)]
    return Case(
        ["A", "B"],
        layers,
        Boundary("concentration", {"A": 1.3}),
        Boundary("concentration", {"B": 0.6}),
        darcy_flux=darcy_flux,
        reactions=[Reaction("A", 0.7, to={"B": 0.8}), Reaction("B", 0.2)],
    )


@pytest.mark.parametrize("quantity", ["resident", "rate"])
@pytest.mark.parametrize("darcy_flux", [0.25, 0.0, -0.25])
@pytest.mark.parametrize("grid", GRIDS)
def test_profiles_agree_with_the_general_route(grid, darcy_flux, quantity):
    asked = {"x": GRIDS[grid], "t": [0.3, 2.5], "quantity": quantity}
    by_modes = semianalytic.solve(laminated(darcy_flux), route="case-i", **asked)
    general = semianalytic.solve(laminated(darcy_flux), route="general", **asked)
    difference = np.abs(by_modes.concentration - general.concentration)
    assert (difference <= by_modes.error_estimate + general.error_estimate).all()


def test_uneven_points_within_the_rounding_of_a_far_edge():
    layers = [Layer(1e3, 0.4, dispersion=0.25)]
    case = Case(["A"], layers, Boundary("concentration", {"A": 1.0}), Boundary(), darcy_flux=0)
    x = np.geomspace(1e-14, 1e-12, 8)
    solution = semianalytic.solve(case, x=x, t=1e-24)
    assert (np.abs(solution["A"] - erfc(x / 1e-12)) <= solution.error_estimate[..., 0]).all()

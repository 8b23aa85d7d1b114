"""A column that changes very slowly is not at rest, in either solver."""

import warnings

import numpy as np
import pytest

import finitevolume
import semianalytic
from cases import AccuracyWarning, Boundary, Case, Layer, NoSteadyStateError

CLOSED = Boundary("zero-gradient")


def column(matrix=((0,),), inlet=CLOSED, thickness=1.0, production=0, darcy_flux=0, **rest):
    layer = Layer(thickness, 0.3, dispersion=0.7, matrix=matrix, initial=1, production=production)
    return Case(list("AB"[: len(matrix)]), [layer], inlet, darcy_flux=darcy_flux, **rest)


# With the first species' steady state, or NaN if there is none.
SLOW = {
    "leak": (column(outlet=Boundary("robin", a=1e-20, b=1)), 0),
    "flow": (column(inlet=Boundary("flux", {"A": 2}), darcy_flux=1e-13), 2),
    "cycle that loses mass": (column([[-1, 1], [1 - 1e-10, -1]]), 0),
    "production": (column(production=1e-30), np.nan),
    "daughter": (column([[0, 1e-12], [0, -1]], Boundary("robin", {"B": 1}, a=[0, 1], b=1)), np.nan),
    "growth": (column([[1e-13, 0], [0, -1]]), np.nan),
    "cycle that gains mass": (column([[-1, 1], [1 + 1e-12, -1]]), np.nan),
    "outlet that gains mass": (column(outlet=Boundary("robin", a=-1e-12, b=1)), np.nan),
}


@pytest.mark.parametrize("solver", [semianalytic, finitevolume])
@pytest.mark.parametrize("name", SLOW)
def test_a_slow_change_gives_no_wrong_steady_state(name, solver):
    case, truth = SLOW[name]
    try:
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            solution = solver.solve(case, x=[0.5], t=[np.inf], tolerance=1e-5)
    except NoSteadyStateError:
        assert solver is finitevolume or np.isnan(truth)
    else:
        assert solution["A"].item() == pytest.approx(truth, abs=1e-5)


@pytest.mark.parametrize("thickness", np.linspace(0.5, 3, 8))
def test_a_tracer_keeps_its_mass_beside_a_very_slow_decay(thickness):
    case = column([[0, 0], [0, -1e-10]], thickness=thickness)
    assert finitevolume.solve(case, x=[0.1], t=[np.inf])["A"].item() == pytest.approx(1, abs=1e-6)


def test_growth_that_creeps_against_the_flow_has_no_steady_state():
    """It takes about exp(50) to reach the inlet, which feeds it back."""
    layers = [Layer(1, 0.3, dispersion=0.02, matrix=[[rate]], initial=1) for rate in (0, 1)]
    with pytest.raises(NoSteadyStateError):
        semianalytic.solve(Case(["A"], layers, CLOSED, darcy_flux=0.3), x=[0.5], t=[np.inf])


@pytest.mark.parametrize("solver", [semianalytic, finitevolume])
@pytest.mark.parametrize(
    ("last", "outlet"),
    [
        ({"thickness": 1, "production": 1}, None),
        ({"thickness": np.inf, "matrix": [[-1]]}, None),
        ({"thickness": 1}, Boundary("robin", {"A": 1}, a=0, b=1)),
    ],
)
def test_what_has_yet_to_spread_against_a_fast_flow_is_a_miss(last, outlet, solver):
    common = {"water_content": 0.3, "dispersion": 0.002}
    layers = [Layer(1, initial=1, **common), Layer(**last, **common)]
    case = Case(["A"], layers, CLOSED, outlet=outlet, darcy_flux=0.3)
    with pytest.warns(AccuracyWarning):
        solver.solve(case, x=[0.5], t=[np.inf], tolerance=1e-3)

"""A seed far below the tolerance that grows: the values are right, or the estimate says not."""

import warnings

import numpy as np
import pytest

import finitevolume
import semianalytic
from cases import AccuracyWarning, Boundary, Case, Layer, NoSteadyStateError, Store


def layer(thickness, matrix, dispersion=1.3, **physics):
    matrix = np.atleast_2d(matrix).tolist()
    return Layer(thickness, 0.3, dispersion=dispersion, matrix=matrix, **physics)


def column(layers, species="c", inlet=None, **rest):
    inlet = inlet or Boundary("concentration", {species[0]: 1})
    return Case(list(species), layers, inlet, darcy_flux=0, **rest)


def solved(case, t, **settings):
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        return finitevolume.solve(case, x=[case.coefficients.edges[-1]], t=[t], **settings)


BARRIER = layer(1, -9, dispersion=0.01)  # lets exp(-30) through
STORE = Store("immobile", water_content=0.2, exchange=0.02, matrix=[[1.0]])
RESERVOIR = Boundary("reservoir", height=1, flushing=0, matrix=[[1.0]])
SEEDS = {
    "layer": (column([BARRIER, layer(1, 1)]), 41),
    "store": (column([BARRIER, layer(1, 0, stores=[STORE])]), 41),
    "reservoir": (column([BARRIER], outlet=RESERVOIR), 36),
    "outlet": (column([BARRIER, layer(1, 0)], outlet=Boundary("robin", a=-1, b=1)), 19),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SEEDS)
def test_a_faint_seed_is_followed(name):
    case, t = SEEDS[name]
    solution = solved(case, t, tolerance=1e-2)
    truth = semianalytic.solve(case, x=solution.x, t=[t], tolerance=0.01).concentration
    assert truth[0, 0, -1] > 0.01
    assert (np.abs(solution.concentration - truth) <= solution.error_estimate).all()
    assert solution.concentration == pytest.approx(truth, rel=0.02)


def test_a_faint_daughter_is_followed():
    parent = layer(1, [[-1, 0], [1e-13, 1]], initial={"A": 1})
    solution = solved(column([parent], "AB", Boundary("zero-gradient")), 30, tolerance=1e-2)
    assert solution["B"].item() == pytest.approx(1e-13 * np.sinh(30), rel=0.02)


def test_a_seed_that_is_lost_in_rounding_is_a_miss():
    """c = 1 is in balance, and a gradient of 1e-20 at the inlet tips it."""
    inlet = Boundary("robin", {"c": 1e-20}, a=0, b=1)
    case = column([layer(1, 1, initial=1, production=-1)], inlet=inlet)
    with pytest.warns(AccuracyWarning, match="rounding errors can grow"):
        solution = finitevolume.solve(case, x=[1], t=[1, 47])
    truth = 1 + 1.3e-20 * np.exp(47)
    assert solution.error_estimate[0] < 1e-6
    assert abs(solution.concentration[1] - truth) <= solution.error_estimate[1]


def test_strong_growth_in_plain_sight_is_accurate():
    case = column([layer(1, 2, initial=1)], inlet=Boundary("zero-gradient"))
    solution = finitevolume.solve(case, x=[1], t=[25], tolerance=1e-4)
    assert solution.concentration.item() == pytest.approx(np.exp(50), rel=1e-4)


def test_a_seed_that_grows_has_no_steady_state():
    try:
        solution = solved(column([layer(3, -9, dispersion=0.01), layer(1, 1)]), np.inf, effort=0.01)
    except NoSteadyStateError:
        return
    assert not solution.accurate

"""The coefficients of layers and boundaries against values worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cases
from cases import Boundary, Case, InputError, Layer, Reaction, Term


def test_velocity_and_dispersion_follow_from_the_darcy_flux(small):
    """v = q / theta and D = dispersivity |v|."""
    model = replace(small, darcy_flux=-0.09).coefficients
    assert_allclose(model.edges, [0, 2, 5])
    assert_allclose(model.velocity, [-0.45, -0.2])
    assert_allclose(model.dispersion, [[0.135, 0.135], [0.1, 0.1]])


def test_a_parent_has_a_column_of_the_matrix():
    reactions = [
        Reaction("A", rate=0.2, to={"B": 0.25, "C": 0.5}),
        Reaction("A", rate=0.1),
        Reaction("C", half_life=np.log(2) / 3, to={"A": 0.4}),
    ]
    expected = [[-0.3, 0, 1.2], [0.05, 0, 0], [0.1, 0, -3]]
    case = Case(["A", "B", "C"], [Layer(2, 0.3, 0.5, 0.1)], Boundary(), reactions=reactions)
    assert_allclose(case.coefficients.matrix[0], expected)


def test_a_layer_s_own_reactions_replace_those_of_the_case(small):
    inert = replace(small.layers[1], reactions=[])
    model = replace(small, layers=[small.layers[0], inert]).coefficients
    assert_allclose(model.matrix, [[[-0.07, 0], [0.056, 0]], np.zeros((2, 2))])


def test_a_layer_that_rounding_would_lose_is_refused(small):
    with pytest.raises(InputError, match=r"layer 3: thickness 1e-14 is lost .* depth of 5"):
        replace(small, layers=[*small.layers, Layer(1e-14, 0.3, dispersion=2)])


def test_derived_coefficients(small_text):
    text = small_text.replace(
        "retardation = [2.5, 1.4]", "bulk_density = 1.6\nkd = { B = 0.25 }\ndiffusion = 0.01"
    )
    model = cases.loads(
        'decay_phase = "total"\n' + text.replace("rate = 0.07", "half_life = 4")
    ).coefficients
    rate = np.log(2) / 4
    np.testing.assert_allclose(model.retardation[0], [1, 3])
    np.testing.assert_allclose(model.dispersion[0], 0.3 * 0.6 + 0.01)
    np.testing.assert_allclose(model.matrix[1], [[-1.7 * rate, 0], [0.8 * 1.7 * rate, 0]])


def ends(inlet=None, outlet=None, thickness=2.0):
    """The conditions a c -+ b c' = gain g(t) of a layer with theta v = 0.15."""
    layer = Layer(thickness, 0.25, velocity=0.6, dispersion=[0.2, 0.7])
    case = Case(["A", "B"], [layer], inlet or Boundary(), outlet, matrix=[[-0.3, 0], [0.2, 0]])
    return case.coefficients.inlet, case.coefficients.outlet


@pytest.mark.parametrize(
    ("boundary", "a", "b", "gain"),
    [
        (Boundary("concentration", {"B": 3}), [1, 1], [0, 0], 1),
        (Boundary("flux", {"B": 3}), [0.6, 0.6], [0.2, 0.7], 0.6),
        (Boundary("robin", {"B": 3}, a={"A": 2}, b=[4, 5]), [2, 0], [4, 5], 1),
    ],
)
def test_the_inlet(boundary, a, b, gain):
    inlet, _ = ends(boundary)
    assert (inlet.a.tolist(), inlet.b.tolist(), inlet.gain) == (a, b, gain)
    assert inlet.signals == ((), (Term(3),))


def test_the_default_outlet_has_zero_gradient_unless_there_is_none():
    _, outlet = ends()
    assert (outlet.a.tolist(), outlet.b.tolist()) == ([0, 0], [1, 1])
    assert ends(thickness=np.inf)[1] is None


@pytest.mark.parametrize(
    ("boundary", "unbounded", "message"),
    [
        (Boundary(), True, "has no outlet"),
        (Boundary("flux"), False, "for the inlet only"),
        (Boundary("robin", a=[2, 0], b=0), False, "both be 0, as they are for 'B'"),
    ],
)
def test_outlets_that_are_refused(boundary, unbounded, message):
    with pytest.raises(InputError, match=message):
        ends(outlet=boundary, thickness=np.inf if unbounded else 2.0)


def test_a_reservoir_loses_the_darcy_flux_at_the_inlet_and_gains_it_at_the_outlet():
    """a = flushing +- theta v and b = theta D, with theta v = 0.15."""
    boundary = Boundary("reservoir", height=3, flushing={"B": 0.4}, initial={"A": 7})
    inlet, outlet = ends(boundary, boundary)
    assert inlet.a == pytest.approx([0.15, 0.55])
    assert outlet.a == pytest.approx([-0.15, 0.25])
    for end in (inlet, outlet):
        assert end.b == pytest.approx([0.05, 0.175])
        assert (end.gain, end.reservoir.height, end.reservoir.initial.tolist()) == (1, 3, [7, 0])


@pytest.mark.parametrize(
    ("own", "matrix"),
    [
        ({}, [[-0.3, 0], [0.2, 0]]),
        ({"reactions": []}, [[0, 0], [0, 0]]),
        ({"reactions": [Reaction("B", rate=0.5)]}, [[0, 0], [0, -0.5]]),
        ({"matrix": [[-2, 3], [4, -5]]}, [[-2, 3], [4, -5]]),
    ],
)
def test_a_reservoir_has_the_reactions_of_the_case_unless_it_has_its_own(own, matrix):
    inlet, _ = ends(Boundary("reservoir", height=3, **own))
    assert inlet.reservoir.matrix.tolist() == matrix

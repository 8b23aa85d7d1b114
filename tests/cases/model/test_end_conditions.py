"""Each type of boundary as a c -+ b c' = gain g(t)."""

import numpy as np
import pytest

from cases import Boundary, InputError, Reaction, Term
from cases.model.arrays import Common, EndLayer, inlet_condition, outlet_condition

COMMON = Common(("A", "B"), None, np.array([[-0.3, 0], [0.2, 0]]), "total")
FIRST = EndLayer(water_content=0.25, velocity=0.6, dispersion=np.array([0.2, 0.7]), inward=1)
LAST = FIRST._replace(inward=-1)


@pytest.mark.parametrize(
    ("boundary", "a", "b", "gain"),
    [
        (Boundary("concentration", {"B": 3}), [1, 1], [0, 0], 1),
        (Boundary("flux", {"B": 3}), [0.6, 0.6], [0.2, 0.7], 0.6),
        (Boundary("robin", {"B": 3}, a={"A": 2}, b=[4, 5]), [2, 0], [4, 5], 1),
    ],
)
def test_the_inlet(boundary, a, b, gain):
    inlet = inlet_condition(boundary, COMMON, FIRST)
    assert (inlet.a.tolist(), inlet.b.tolist(), inlet.gain) == (a, b, gain)
    assert inlet.signals == ((), (Term(3),))


def test_the_default_outlet_has_zero_gradient_unless_there_is_none():
    outlet = outlet_condition(None, COMMON, LAST, unbounded=False)
    assert (outlet.a.tolist(), outlet.b.tolist()) == ([0, 0], [1, 1])
    assert outlet_condition(None, COMMON, LAST, unbounded=True) is None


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
        outlet_condition(boundary, COMMON, LAST, unbounded=unbounded)


def test_a_reservoir_loses_the_darcy_flux_at_the_inlet_and_gains_it_at_the_outlet():
    """a = flushing +- theta v and b = theta D, with theta v = 0.15."""
    boundary = Boundary("reservoir", height=3, flushing={"B": 0.4}, initial={"A": 7})
    inlet = inlet_condition(boundary, COMMON, FIRST)
    outlet = outlet_condition(boundary, COMMON, LAST, unbounded=False)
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
    inlet = inlet_condition(Boundary("reservoir", height=3, **own), COMMON, FIRST)
    assert inlet.reservoir.matrix.tolist() == matrix

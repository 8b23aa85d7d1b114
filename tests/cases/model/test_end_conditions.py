"""Each type of boundary as a c -+ b c' = gain g(t)."""

import numpy as np
import pytest

from cases import Boundary, InputError, Term
from cases.model.end_conditions import inlet_condition, outlet_condition

SPECIES = ("A", "B")


@pytest.mark.parametrize(
    ("boundary", "a", "b", "gain"),
    [
        (Boundary("concentration", {"B": 3}), [1, 1], [0, 0], 1),
        (Boundary("flux", {"B": 3}), [0.6, 0.6], [0.2, 0.7], 0.6),
        (Boundary("robin", {"B": 3}, a={"A": 2}, b=[4, 5]), [2, 0], [4, 5], 1),
    ],
)
def test_the_inlet(boundary, a, b, gain):
    inlet = inlet_condition(boundary, SPECIES, 0.6, np.array([0.2, 0.7]))
    assert (inlet.a.tolist(), inlet.b.tolist(), inlet.gain) == (a, b, gain)
    assert inlet.signals == ((), (Term(3),))


def test_the_default_outlet_has_zero_gradient_unless_there_is_none():
    outlet = outlet_condition(None, SPECIES, unbounded=False)
    assert (outlet.a.tolist(), outlet.b.tolist()) == ([0, 0], [1, 1])
    assert outlet_condition(None, SPECIES, unbounded=True) is None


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
        outlet_condition(boundary, SPECIES, unbounded=unbounded)

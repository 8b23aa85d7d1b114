"""Cases whose true values are far below what they put in."""

from dataclasses import replace

import pytest

from cases import Boundary, Case, Layer, Output, Reaction, Term


@pytest.fixture
def slug():
    """A pulse of 2e6 that lasts 5e-7, and is down to 0.3 where it is sampled."""
    inlet = Boundary("concentration", {"c": Term(2e6, stop=5e-7)})
    layer = Layer(20, 0.4, velocity=1.1, dispersion=0.6)
    return Case(["c"], [layer], inlet, output=Output([2, 5], [2, 4]), name="slug")


@pytest.fixture
def far():
    """A plume that has decayed to 4e-7 of its source."""
    return Case(
        ["c"],
        [Layer(9, 0.3, velocity=0.9, dispersion=0.12)],
        Boundary("flux", {"c": 40}),
        reactions=[Reaction("c", rate=2.9)],
        output=Output([6, 7], [4, 9]),
        name="far",
    )


@pytest.fixture
def unreached(far):
    return replace(far, output=Output([8, 9], [0.01, 0.02]), name="unreached")


@pytest.fixture
def trace(small):
    """B is at 1e-12 of A."""
    return replace(small, reactions=[Reaction("A", rate=0.07, to={"B": 4e-12})], name="trace")

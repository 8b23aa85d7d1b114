from functools import cache

import numpy as np
import pytest
from hypothesis import find, given, settings

import cases
import finitevolume
import semianalytic
from cases import strategies
from reports.campaign.checks.properties import CONTROL, PROPERTIES
from reports.campaign.checks.subject import UNTESTED, Subject, quietly


def require_property(check):
    """It holds on every drawn case, and really tests some of them."""
    tested = []

    @given(case=strategies.cases())
    def holds(case):
        finding = check(Subject(case)) or UNTESTED
        assert finding.passed
        tested.append(finding.tested)

    holds()
    assert any(tested), "no case was tested"


@pytest.mark.parametrize("name", PROPERTIES)
@pytest.mark.slow
def test_property(name):
    require_property(PROPERTIES[name])


@pytest.mark.parametrize("finding", [None, UNTESTED])
def test_a_property_that_never_applies_is_refused(finding):
    with pytest.raises(AssertionError, match="no case was tested"):
        require_property(lambda subject: finding)


@pytest.fixture(scope="module")
def ordinary():
    """A subject keeps its solution, so the properties share one."""
    return Subject(cases.load("problem-b"))


@pytest.fixture(scope="module")
def control():
    return Subject(cases.loads(CONTROL), control=True)


@pytest.mark.parametrize("name", PROPERTIES)
def test_each_property_holds_on_an_ordinary_case(ordinary, name):
    finding = PROPERTIES[name](ordinary)
    assert finding.passed
    assert finding.tested


@pytest.mark.parametrize("name", PROPERTIES)
def test_each_property_tests_the_control_case_with_room_to_spare(control, name):
    """The grid's allowance is three times its tolerance of 1e-5; the others are far below."""
    finding = PROPERTIES[name](control)
    assert finding.share < 1
    assert finding.resolution < (4e-5 if name == "solvers agree" else 1e-7)


@pytest.mark.slow
def test_a_sharp_front_that_a_campaign_found(monkeypatch):
    """Two extrapolations agree by chance at one of its points.

    The time error of the last grid is ten times that of the first.
    """
    monkeypatch.setattr(finitevolume, "solve", cache(finitevolume.solve))  # it takes ten seconds
    case = cases.random_case(777)
    assert PROPERTIES["solvers agree"](Subject(case)).verdict == "pass"
    grid = quietly(finitevolume.solve, case, tolerance=1e-5, effort=0.03)
    exact = semianalytic.solve(case)
    distance = np.abs(grid.concentration - exact.concentration)
    assert (distance <= grid.error_estimate + exact.error_estimate).all()
    assert grid.accurate  # shorter steps are taken, though the work has run out


@pytest.mark.slow
def test_cases_shrink_to_something_readable():
    case = find(
        strategies.cases(), lambda case: len(case.layers) > 1, settings=settings(max_examples=200)
    )
    assert (len(case.layers), len(case.species)) == (2, 1)


def test_something_feeds_each_drawn_case():
    """Zeros are "not tested", which would fail a user's test of a solver that is right."""

    @settings(max_examples=100)
    @given(case=strategies.cases(max_species=1, max_layers=1))
    def is_fed(case):
        assert case.coefficients.fed().any()

    is_fed()

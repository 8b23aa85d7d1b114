import pytest
from hypothesis import find, given, settings

import cases
from cases import strategies
from reports.campaign.properties import PROPERTIES
from reports.campaign.subject import Subject


@pytest.mark.parametrize("name", PROPERTIES)
@given(case=strategies.cases())
def test_property(name, case):
    finding = PROPERTIES[name](Subject(case))
    assert finding is None or finding.passed


@pytest.mark.parametrize("name", PROPERTIES)
def test_each_property_applies_to_an_ordinary_case(name):
    case = cases.load("problem-b")
    assert PROPERTIES[name](Subject(case)).passed


def test_a_sharp_front_that_a_campaign_found():
    """Two extrapolations agree by chance at one of its points."""
    assert PROPERTIES["solvers agree"](Subject(cases.random_case(777))).passed


def test_cases_shrink_to_something_readable():
    case = find(strategies.cases(), lambda case: len(case.layers) > 1, settings=settings(max_examples=200))
    assert (len(case.layers), len(case.species)) == (2, 1)

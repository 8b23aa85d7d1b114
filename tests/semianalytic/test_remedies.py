"""Each species gets nine digits of its own peak, wherever the first try falls short of that."""

import numpy as np
import pytest

import cases
import semianalytic

FIRST_TRY = {
    "random:39": "is enough, for a cycle that only hands mass on",
    "mixed:15": "is a near miss",
    "random:57": "has eigenvectors that lose nine digits of a daughter",
    "random:14": "has roots that round too much, as doubling does not",
    "random:246": "aliases a species that has yet to arrive",
}


@pytest.mark.filterwarnings("ignore:.*is negative")
@pytest.mark.parametrize("name", FIRST_TRY)
def test_each_species_meets_its_own_goal(name):
    solution = semianalytic.solve(cases.load(name))
    own_peaks = np.abs(solution.concentration).max(axis=(0, 1))
    assert (solution.error_estimate.max(axis=(0, 1)) <= 1e-9 * own_peaks).all()


@pytest.mark.filterwarnings("ignore:.*is negative")
def test_the_route_is_the_most_careful_one_that_was_needed():
    case = cases.load("random:57")
    assert semianalytic.solve(case, route="case-i", tolerance=1e-3).route == "case-i"
    assert semianalytic.solve(case).route == "general"


@pytest.mark.filterwarnings("ignore:.*is negative")
def test_the_truncation_at_a_sharp_front_on_the_nearer_line():
    """The terms fall slowly, and leave out three times what the taper's move shows.

    The true value is from a tolerance of 1e-13, with an estimate of 2e-20.
    """
    solution = semianalytic.solve(cases.load("random:131"))
    error = abs(solution.concentration[0, 6, 3] - 4.467394582894805e-08)
    assert error <= solution.error_estimate[0, 6, 3] + 1e-14 * solution.peak

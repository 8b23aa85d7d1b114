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
    """The terms fall slowly here, and leave out three times what the taper's move shows."""
    case = cases.load("random:131")
    solution, finer = (semianalytic.solve(case, tolerance=each) for each in (1e-10, 1e-12))
    error = np.abs(solution.concentration - finer.concentration) - finer.error_estimate
    assert (error <= solution.error_estimate + 1e-14 * solution.peak).all()

"""A remedy does no more work than the goal needs, and the goal is still met."""

import numpy as np
import pytest

import cases
import semianalytic
from semianalytic import transient
from semianalytic.inversion.auto import Line


def solve_and_list_tries(name, monkeypatch):
    """The solution, and the remedy of each whole sum."""
    tries, improve = [], transient._BlockSolver._improve

    def recorded(self, remedy, *arguments):
        tries.append(remedy)
        improve(self, remedy, *arguments)

    monkeypatch.setattr(transient._BlockSolver, "_improve", recorded)
    solution = semianalytic.solve(cases.load(name))
    own_peaks = np.abs(solution.concentration).max(axis=(0, 1))
    assert (solution.error_estimate.max(axis=(0, 1)) <= 1e-9 * own_peaks).all()
    return tries


def test_a_cycle_that_only_hands_mass_on_needs_no_allowance_for_waves(monkeypatch):
    assert [each.line for each in solve_and_list_tries("random:39", monkeypatch)] == [Line.USUAL]


def test_a_near_miss_moves_the_line_partway(monkeypatch):
    assert [each.partway for each in solve_and_list_tries("mixed:15", monkeypatch)] == [False, True]


@pytest.mark.filterwarnings("ignore:.*is negative")
def test_eigenvectors_far_from_the_goal_get_no_second_try(monkeypatch):
    tries = solve_and_list_tries("random:57", monkeypatch)
    assert [each.kernel.route for each in tries] == ["case-i", "general"]

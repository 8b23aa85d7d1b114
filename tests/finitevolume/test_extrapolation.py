from dataclasses import replace

import numpy as np
import pytest

import cases
import finitevolume
from cases import AccuracyWarning
from finitevolume import extrapolation
from finitevolume.extrapolation import next_row, remaining_error


def rows(function, count):
    """Of the table for h = 1, 1/2, 1/4 and so on."""
    table = [[]]
    for halvings in range(count):
        table.append(next_row(table[-1], np.array([function(0.5**halvings)])))
    return table[1:]


@pytest.mark.parametrize("terms", [1, 2, 3])
def test_each_column_removes_one_even_power(terms):
    series = np.polynomial.Polynomial([2.5, 0.7, -1.3, 0.9][: terms + 1])
    row = rows(lambda h: series(h**2), terms + 1)[-1]
    assert row[-1] == pytest.approx(2.5, abs=1e-14)
    assert row[-2] != pytest.approx(2.5, abs=1e-5)


def test_the_eighth_power_is_left():
    """Column j multiplies it by (4^j - 4^4) / (4^j - 1), and the three together by -4096."""
    assert rows(lambda h: h**8, 6)[-1][-1] == pytest.approx(-4096 / 32**8)


@pytest.mark.parametrize("grids", [3, 4, 5])
def test_the_estimate_covers_the_error_of_a_central_difference(grids):
    """sinh(h) / h = 1 + h^2 / 6 + h^4 / 120 + ..."""
    first, second, third = (row[-1] for row in rows(lambda h: np.sinh(h) / h, grids)[-3:])
    change = abs(third - second)
    assert abs(third - 1) < remaining_error(abs(second - first), change, 0.0, grids) < change


@pytest.mark.parametrize(
    ("gain", "noise", "grids", "expected"),
    [(2, 0, 4, 10), (10, 0, 4, 1 / 5), (99, 0, 4, 1 / 8), (99, 0, 3, 1 / 2), (2, 1.5, 4, 1 / 8)],
)
def test_the_credit_for_the_gain_so_far(gain, noise, grids, expected):
    assert remaining_error(np.array([gain]), np.ones(1), noise, grids) == pytest.approx(expected)


@pytest.fixture
def measures(monkeypatch):
    """The cells and the time error of each second measure."""
    made, measure = [], extrapolation.remeasured

    def recorded(problem, grid, comparison, values, control):
        alone = measure(problem, grid, comparison, values, replace(control, error=0.0))
        made.append((grid.nodes - 1, alone.error.max()))
        return replace(control, error=np.maximum(control.error, alone.error))

    monkeypatch.setattr(extrapolation, "remeasured", recorded)
    return made


def test_the_time_error_is_measured_on_the_last_grid(measures):
    """Even a grid with much the same values and steps can show too little of it."""
    solution = finitevolume.solve(cases.load("seasonal"), t=[3.0], tolerance=1e-4)
    assert [cells for cells, _ in measures] == [solution.nodes - 1]


def test_a_miss_that_is_all_grid_error_needs_no_second_measure(two_layers, measures, monkeypatch):
    monkeypatch.setattr(extrapolation, "most_nodes", lambda species: 90)
    with pytest.warns(AccuracyWarning):
        solution = finitevolume.solve(two_layers, x=[0.0, 0.7, 2.0], t=[1.5], tolerance=1e-11)
    assert np.isfinite(solution.error_estimate).all()
    assert not measures

import numpy as np
import pytest

from finitevolume.extrapolation.romberg import next_row, remaining_error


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

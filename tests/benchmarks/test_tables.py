"""A rough daily source table, read on every day at two points, for a year, a decade and a century.

The rows of an uneven table are moved by up to 0.4 days, so that no two lags are the same.
A weekly table has every seventh row, and a list of impulses has one for each row.
"""

import numpy as np
import pytest

import finitevolume
import semianalytic
from cases import Boundary, Case, Impulse, Layer, Output, Reaction, Table

DAYS = {"year": 365, "decade": 3_650, "century": 36_500}
RECORDS = {
    "even": lambda times, values, _: Table(times, values),
    "uneven": lambda times, values, shifts: Table(times + shifts, values),
    "weekly": lambda times, values, _: Table(times[::7], values[::7]),
    "impulses": lambda times, values, _: list(map(Impulse, values, times)),
}
GRID_TOLERANCE = 1e-3


def leachate(days, rows="even"):
    random = np.random.default_rng(0)
    values = random.random(days)
    shifts = np.append(0, random.uniform(-0.4, 0.4, days - 1))
    soil = [
        Layer(1, 0.35, dispersivity=0.1, retardation={"parent": 2}),
        Layer(2, 0.25, dispersivity=0.2, retardation={"parent": 1.5}),
    ]
    chain = [Reaction("parent", 0.01, to={"daughter": 0.8}), Reaction("daughter", 0.002)]
    inlet = Boundary("flux", {"parent": RECORDS[rows](np.arange(days), values, shifts)})
    output = Output([0.5, 3], np.arange(1.0, days + 1).tolist())
    return Case(
        ["parent", "daughter"], soil, inlet, darcy_flux=0.01, reactions=chain, output=output
    )


@pytest.mark.parametrize("span", DAYS)
@pytest.mark.parametrize("rows", RECORDS)
def test_daily_table(timed, rows, span):
    case = leachate(DAYS[span], rows)
    solution = timed(f"{rows} {span}", lambda: semianalytic.solve(case), 3)
    assert solution.accurate
    # A few days by themselves are summed row by row, which checks the sum over all days at once.
    days = [40, DAYS[span] // 2, DAYS[span] - 1]
    alone = semianalytic.solve(case, t=solution.t[days])
    assert np.abs(solution.concentration[days] - alone.concentration).max() < 2e-10 * solution.peak


@pytest.mark.parametrize("span", ["year", "decade"])
def test_daily_table_by_finite_volumes(timed, span):
    case = leachate(DAYS[span])
    grid = timed(f"grid {span}", lambda: finitevolume.solve(case, tolerance=GRID_TOLERANCE), 1)
    exact = semianalytic.solve(case)
    assert np.abs(grid.concentration - exact.concentration).max() < GRID_TOLERANCE * exact.peak

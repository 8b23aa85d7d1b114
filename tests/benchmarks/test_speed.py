"""The timed jobs. Each asserts its accuracy, and none its time."""

from dataclasses import replace

import numpy as np
import pytest

import cases
import finitevolume
import semianalytic
from tests.benchmarks.baseline import baseline


def exact(case):
    return semianalytic.solve(case).concentration


def same_grid(case):
    return finitevolume.solve(case, nodes=10_001, time_tolerance=1e-8).concentration


def extrapolated(case):
    return finitevolume.solve(case, tolerance=1e-8).concentration


# (case, solver, rounds, accuracy). A job that is held to the baseline runs for about as long.
JOBS = {
    "baseline": ("problem-d", baseline, 1, 1e-6),
    "profiles": ("problem-d", exact, 400, 1e-10),
    "same grid": ("problem-d", same_grid, 1, 1e-6),
    "extrapolated": ("problem-d", extrapolated, 1, 1e-8),
    "baseline breakthrough": ("problem-d-breakthrough", baseline, 1, 1e-6),
    "breakthrough": ("problem-d-breakthrough", exact, 400, 1e-10),
    "equal rates": ("equal-rates", exact, 50, 1e-10),
}
TURNS = 5


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("turn", range(TURNS))
def test_registered(timed, turn, job):
    name, solve, rounds, accuracy = JOBS[job]
    case = cases.load(name)
    values = timed(job, lambda: solve(case), rounds)
    assert np.abs(values - cases.stored_values(case)).max() < accuracy


def test_distinct_rates(timed):
    case = cases.load("equal-rates")
    rates = (0.02, 0.03, 0.01, 0.045)
    steps = [replace(step, rate=rate) for step, rate in zip(case.reactions, rates, strict=True)]
    case = replace(case, reactions=steps)
    assert timed("distinct rates", lambda: semianalytic.solve(case), 50).route == "case-i"


@pytest.mark.parametrize("source", ["constant", "table"])
def test_sources(timed, source):
    values = np.random.default_rng(0).random(1000)
    table = cases.Table(np.linspace(0, 1, 1000).tolist(), values.tolist())
    inlet = cases.Boundary("flux", {"c1": table if source == "table" else 1})
    case = replace(cases.load("problem-b"), inlet=inlet)
    x, t = np.linspace(0, 1, 11), np.linspace(0.005, 1, 200)
    assert timed(source, lambda: semianalytic.solve(case, x=x, t=t), 10).accurate

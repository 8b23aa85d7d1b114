"""The timed jobs. Each asserts its accuracy, and none its time."""

from dataclasses import replace

import numpy as np
import pytest

import cases
import finitevolume
import semianalytic
from tests.benchmarks.baseline import baseline

JOBS = {
    "baseline": ("problem-d", baseline, 1, 1e-6),
    "baseline breakthrough": ("problem-d-breakthrough", baseline, 1, 1e-6),
    "profiles": ("problem-d", lambda case: semianalytic.solve(case).concentration, 50, 1e-10),
    "breakthrough": (
        "problem-d-breakthrough",
        lambda case: semianalytic.solve(case).concentration,
        50,
        1e-10,
    ),
    "same grid": (
        "problem-d",
        lambda case: finitevolume.solve(case, nodes=10_001, time_tolerance=1e-8).concentration,
        3,
        1e-6,
    ),
    "extrapolated": (
        "problem-d",
        lambda case: finitevolume.solve(case, tolerance=1e-8).concentration,
        3,
        1e-8,
    ),
    "equal rates": ("equal-rates", lambda case: semianalytic.solve(case).concentration, 50, 1e-10),
}


@pytest.mark.parametrize("job", JOBS)
def test_registered(timed, job):
    name, solve, rounds, accuracy = JOBS[job]
    case = cases.load(name)
    assert (
        np.abs(timed(job, lambda: solve(case), rounds) - cases.stored_values(case)).max() < accuracy
    )


def test_distinct_rates(timed):
    case = cases.load("equal-rates")
    rates = (0.02, 0.03, 0.01, 0.045)
    case = replace(
        case,
        reactions=[
            replace(step, rate=rate) for step, rate in zip(case.reactions, rates, strict=True)
        ],
    )
    assert timed("distinct rates", lambda: semianalytic.solve(case), 50).route == "case-i"


@pytest.mark.parametrize("source", ["constant", "table"])
def test_sources(timed, source):
    table = cases.Table(
        np.linspace(0, 1, 1000).tolist(), np.random.default_rng(0).random(1000).tolist()
    )
    case = replace(
        cases.load("problem-b"),
        inlet=cases.Boundary("flux", {"c1": table if source == "table" else 1}),
    )
    x, t = np.linspace(0, 1, 11), np.linspace(0.005, 1, 200)
    assert timed(source, lambda: semianalytic.solve(case, x=x, t=t), 10).accurate

"""Sweeps over the orders keep to one budget, and name what ended them."""

import numpy as np
import pytest
from scipy.integrate import quad

import reports
from cases import InputError
from reports.reference import reference_for
from reports.studies.inversion.inverters import built_in
from reports.studies.inversion.peclet import front
from reports.studies.inversion.sweeps import DIVERGES, SETTLES, STALLS, sign_of_failure, sweep
from reports.studies.inversion.transform_pairs import PAIRS


def swept(method, peclet, budget):
    case = front(peclet)
    return sweep(case, reference_for(case), built_in(method), budget)


@pytest.mark.parametrize(
    ("method", "peclet", "budget", "outcome"),
    [
        ("dehoog", 1e4, 100, "out of budget"),
        ("dehoog", 1e4, 400, "converged"),
        ("weeks", 1e6, 100, "out of budget"),
        ("auto", 1e4, 100, "out of budget"),
        ("talbot", 1e4, 400, "failed"),
        ("stehfest", 10, 400, "failed"),
        ("cf", 100, 400, "highest order"),
    ],
)
def test_the_outcome_tells_failure_from_a_spent_budget(method, peclet, budget, outcome):
    row = swept(method, peclet, budget).summary()
    assert row["outcome"] == outcome
    assert row["best_cost"] <= budget == row["budget"]
    if outcome == "out of budget":
        assert row["best_cost"] > 0.9 * budget


def test_a_default_order_beyond_the_budget_is_shown_but_is_not_the_best():
    row = swept("dehoog", 10, 3).summary()
    assert row["error"] < 1e-9
    assert (row["best_error"], row["outcome"]) == (None, "out of budget")


@pytest.mark.parametrize(
    ("method", "peclet"), [("talbot", 300), ("hyperbola", 700), ("parabola", 1000)]
)
def test_the_best_order_is_that_of_a_scan_of_every_order(method, peclet):
    """Each valley is a few orders wide, and lies between those of the sweep."""
    case = front(peclet)
    truth, inverter = reference_for(case), built_in(method)
    trials = [inverter.run(case, order, 400) for order in range(2, 200)]
    least = min(truth.error(trial.answer.values) for trial in trials if trial.answer)
    assert sweep(case, truth, inverter, 400).best["error"] == least


def test_the_cost_leaves_out_what_only_feeds_the_estimate():
    row = swept("talbot", 10, 100).default
    assert row["cost"] == 16 < row["evaluations"]


@pytest.mark.parametrize(
    ("errors", "sign"),
    [
        ([0.5, 0.4, 0.45, 0.35], ""),
        ([1e-2, 1e-4, 1e-6, 1e-8], ""),
        ([8e-3, 4e-3, 2e-3, 1e-3], ""),
        ([0.5, 1e4, 1e8, 1e3], ""),
        ([0.5, 1e2, 1e4, 1e8], DIVERGES),
        ([1e-2, 1e-6, 1e-5, 1e-3], DIVERGES),
        ([1e-2, 1e-6, 1e-6, 9e-7], STALLS),
        ([0.3, 0.4, 0.4, 0.4], SETTLES),
    ],
)
def test_only_evidence_makes_a_failure(errors, sign):
    rows = [{"order": 8 * 2**step, "error": error} for step, error in enumerate(errors)]
    assert sign_of_failure(rows) == sign


@pytest.mark.parametrize("budget", [0, 2.5, "many", 10**9])
def test_a_bad_budget_is_refused(budget):
    with pytest.raises(InputError, match="budget must be"):
        reports.inversion("pulse", budget=budget)


@pytest.mark.parametrize("pair", PAIRS, ids=lambda pair: pair.name)
def test_each_pair_satisfies_the_definition_of_the_transform(pair):
    """t = u^2 removes the singularities at 0, and exp(-2 t) is below 1e-13 past t = 16."""
    s = 2 + 1.5j

    def integrand(u):
        return 2 * u * pair.function(np.array(u * u)) * np.exp(-s * u * u)

    jumps = np.sqrt(np.arange(1, 16))
    integral, _ = quad(integrand, 0, 4, points=jumps, limit=200, complex_func=True)
    assert integral == pytest.approx(pair.transform(np.array(s)), abs=1e-9)

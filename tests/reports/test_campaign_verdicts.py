"""The rules that turn differences into rows, and rows into a campaign's verdict."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

import cases
import semianalytic
from reports.campaign import other_solvers
from reports.campaign.evidence import USUAL_SHARES, least_tested
from reports.campaign.isolation import unfinished
from reports.campaign.other_solvers import VALUES, check_solver
from reports.campaign.properties import PROPERTIES, describe
from reports.campaign.subject import Finding, Subject, agreement, quietly, worst
from reports.campaign.summary import summarise

COLUMN = """
species = ["Br", "absent"]
darcy_flux = 0.3
layer = [{ thickness = 10, water_content = 0.3, dispersion = 0.1 }]
"""
CASES = {
    "ordinary": COLUMN
    + "inlet = { type = 'flux', value = { Br = 50 } }\noutput = { x = [1, 5], t = [4] }",
    "brief strong pulse": COLUMN
    + """inlet = { type = 'concentration', value = { Br = { amplitude = 1e6, stop = 1e-6 } } }
    output = { x = [3, 5], t = [4] }""",
    "faint plume": COLUMN
    + """reaction = [{ from = 'Br', rate = 3 }]
    inlet = { type = 'flux', value = { Br = 50 } }
    output = { x = [7, 8], t = [20] }""",
}
ORDINARY = cases.loads(CASES["ordinary"])


def times(factor):
    return lambda case: factor * quietly(semianalytic.solve, case).concentration


def test_the_allowance_is_three_estimates_and_the_rounding():
    found = agreement(
        np.array([-4e-10, 1e-10]), np.array([2e-10, 5e-10]), 20.0, np.array([-5.0, 2.0])
    )
    assert found == pytest.approx((4e-10 / 5, 4e-10 / 8e-10, 17e-10 / 5), rel=1e-12, abs=0)
    assert agreement(np.array([3.0]), 0.0, 6.0, np.zeros(1)).error == 0.5
    assert agreement(np.array([3e-11]), 0.0, 0.0, np.zeros(1)) == pytest.approx(
        (3e-11, 3, np.inf), abs=0
    )
    assert not agreement(np.zeros(1), 0.0, 1.0, np.array([np.inf])).passed
    assert not agreement(np.zeros(1), -1e-20, 1.0, np.ones(1)).passed


@pytest.mark.parametrize(
    ("share", "resolution", "verdict"),
    [
        (1, 0.01, "pass"),
        (1.01, 0, "fail"),
        (1.01, 5, "fail"),
        (np.nan, 0, "fail"),
        (0, 0.0101, "not tested"),
    ],
)
def test_the_verdict_of_a_finding(share, resolution, verdict):
    assert Finding(0, share, resolution).verdict == verdict


def test_findings_combine_to_the_worst_of_each_part():
    assert worst(Finding(1, 5, 3), Finding(4, 2, 6)) == (4, 5, 6)


def test_both_estimates_count_in_a_match():
    def solve(case):
        got = semianalytic.solve(case)
        return replace(got, error_estimate=np.full(got.concentration.shape, 0.2))

    subject = Subject(ORDINARY, solve)
    assert subject.matches(subject.solution.concentration + 3, 0.3).share == pytest.approx(2)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(
    ("factor", "verdict"),
    [(1.0009, "pass"), (1.0011, "fail"), (0, "fail"), (2, "fail"), (np.nan, "fail")],
)
def test_a_users_solver_is_judged_on_the_true_values(name, factor, verdict):
    row = check_solver(cases.loads(CASES[name]), times(factor), 1e-3)
    assert (row["verdict"], row["passed"], bool(row["reason"])) == (
        verdict,
        verdict == "pass",
        verdict == "fail",
    )
    assert row["error"] == pytest.approx(abs(factor - 1), rel=1e-2, nan_ok=True)
    assert (row["tested"], row["untested_species"]) == ([VALUES], ["absent"])


def test_a_users_own_estimate_excuses_nothing():
    def solve(case):
        got = semianalytic.solve(case)
        return replace(
            got, concentration=2 * got.concentration, error_estimate=got.error_estimate + 1e9
        )

    assert check_solver(ORDINARY, solve, 1e-3)["reason"].startswith(
        "the error is 1.0e+00 of the peak"
    )


@pytest.mark.parametrize(
    "solver", [lambda case: None, lambda case: NotImplemented, lambda case: 1 / 0]
)
def test_a_users_solver_that_declines_fails(solver):
    row = check_solver(ORDINARY, solver, 1e-3)
    assert (row["verdict"], row["passed"]) == ("fail", False)


def test_zeros_do_not_pass_where_nothing_has_arrived():
    row = check_solver(replace(ORDINARY, output=cases.Output([9], [1e-3])), times(0), 1e-3)
    assert (row["verdict"], row["tested"]) == ("not tested", [])


@pytest.mark.parametrize(("value", "verdict"), [(1e-20, "not tested"), (1.1e-3, "fail")])
def test_a_case_that_puts_nothing_in_can_only_be_failed(value, verdict):
    empty = replace(ORDINARY, inlet=cases.Boundary("flux"))
    row = check_solver(empty, lambda case: np.full((1, 2, 2), value), 1e-3)
    assert (row["verdict"], row["passed"], row["error"]) == (verdict, verdict != "fail", value)


@pytest.mark.parametrize(("finer", "verdict"), [(1e-6, "pass"), (1.0, "not tested")])
def test_a_coarse_reference_is_refined_or_decides_nothing(finer, verdict, monkeypatch):
    def solve(case, tolerance=None):
        got = semianalytic.solve(case)
        return replace(
            got, error_estimate=np.full(got.concentration.shape, finer if tolerance else 0.02)
        )

    monkeypatch.setattr(other_solvers, "Subject", lambda case: Subject(case, solve))
    row = check_solver(ORDINARY, times(1), 1e-3)
    assert row["verdict"] == verdict
    assert row["estimate"] == pytest.approx(min(finer, 0.02) / 50, rel=1e-2)


def row(seed, tested, verdict="pass", **more):
    shares = dict.fromkeys(tested, 0.5)
    common = {
        "seed": seed,
        "peclet": 1.0,
        "conditioning": 1.0,
        "reason": "",
        "error": 2e-6,
        "shares": shares,
    }
    return common | {"tested": list(tested), "verdict": verdict, "passed": verdict != "fail"} | more


@pytest.mark.parametrize(
    ("factor", "passed"), [(0, True), (1.9, True), (2.1, False), (np.nan, False)]
)
def test_a_tolerance_of_one_asks_for_no_verdict(factor, passed):
    found = check_solver(ORDINARY, times(factor), 1.0)
    study = summarise([row(0, []) | found], "mine:solve", 1.0)
    assert (found["verdict"], study.passed) == ("not tested", passed)
    assert [check.verdict for check in study.checks] == ["not tested"]


@pytest.mark.parametrize("name", [*PROPERTIES, VALUES])
def test_each_floor_spares_working_solvers_and_catches_a_collapse(name):
    share = USUAL_SHARES[name]
    for count in (1, 2, 5, 24, 100, 1000):
        least = least_tested(name, count)
        assert (
            binom.cdf(least - 1, count, 0.75 * share)
            <= 1e-4
            < binom.cdf(least, count, 0.75 * share)
        )
    assert least_tested(name, 100) > 0
    assert least_tested(name, 1000) > 500 * share


@pytest.mark.parametrize("name", ["solvers agree", "steady state"])
@pytest.mark.parametrize("short", [0, 1])
def test_a_campaign_fails_when_a_share_collapses(name, short):
    tested = least_tested(name, 40) - short
    rows = [
        row(seed, [other for other in PROPERTIES if other != name or seed < tested])
        for seed in range(40)
    ]
    study = summarise(rows, None, 1e-3)
    (counts,) = [counts for counts in study.table("properties").rows if counts["property"] == name]
    assert (counts["tested"], counts["verdict"], study.passed) == (
        tested,
        "fail" if short else "pass",
        not short,
    )
    assert (f"{name} tested {tested} of 40" in study.checks[1].detail) == bool(short)


def test_a_short_campaign_names_what_it_did_not_test():
    study = summarise([row(0, set(PROPERTIES) - {"solvers agree"})], None, 1e-3)
    assert study.passed
    assert study.checks[1].detail.endswith("more cases are needed to test: solvers agree")
    assert "differ" not in study.checks[0].detail
    assert study.table("properties").rows[1]["verdict"] == "not tested"


def test_a_campaign_that_tested_nothing_fails():
    study = summarise([row(0, [], "not tested")], "mine:solve", 1e-3)
    assert [(check.verdict, check.passed) for check in study.checks] == [("not tested", False)] * 2


def test_a_users_campaign_bears_a_few_untested_cases_and_no_more():
    def study(untested):
        rows = [
            row(seed, [], "not tested") if seed < untested else row(seed, [VALUES])
            for seed in range(40)
        ]
        return summarise(rows, "mine:solve", 1e-3)

    assert study(1).passed
    assert (
        study(1).checks[0].detail
        == "39 of 40 pass; the worst error is 2.0e-06 of the peak; not tested: random:0"
    )
    assert not study(30).passed


@pytest.mark.parametrize("solver", [None, "mine:solve"])
def test_one_failure_or_time_out_fails_the_campaign(solver):
    names = [VALUES] if solver else PROPERTIES
    failed = row(1, names, "fail", shares=dict.fromkeys(names, 1.5))
    timed_out = {"seed": 1, "peclet": 1.0, "conditioning": 1.0} | unfinished("timed out")
    for bad, failures in ((failed, 1), (timed_out, 0)):
        study = summarise(
            [row(0, names, shares=dict.fromkeys(names, 1.0)), bad, row(2, names)], solver, 1e-3
        )
        assert not study.passed
        assert study.checks[0].detail.startswith("2 of 3 pass")
        assert study.checks[0].detail.endswith("failed: random:1")
        counts = study.table("properties").rows[0]
        assert (counts["failures"], counts["verdict"]) == (failures, "fail" if failures else "pass")


def test_the_summary_gives_the_worst_figures_of_tested_cases():
    rows = [
        row(0, PROPERTIES, exact_error=3e-12),
        row(1, ["closed column"], error=4e-4, exact_error=5e-12),
        row(2, [], "not tested", error=0.5, exact_error=0.5),
    ]
    study = summarise(rows, None, 1e-3)
    assert study.checks[0].detail == (
        "2 of 3 pass; the solvers differ by at most 2.0e-06 of the peak on the 1 that the grid resolves; "
        "the exact checks are off by at most 5.0e-12; not tested: random:2"
    )
    assert study.charts[0].series[1].y == [2e-6]


def test_steepness_is_advection_plus_the_decay_of_a_wave_plus_the_layer():
    """|v| / D + sqrt((k + R / lag) / D) + 2 / h. It sizes the allowance for rounded positions."""
    layer = cases.Layer(10, 0.3, dispersion=0.1, retardation=3)
    case = replace(
        ORDINARY, layers=[layer], reactions=[cases.Reaction("Br", rate=0.5, to={"absent": 0.8})]
    )
    assert Subject(case).steepness(30.0) == pytest.approx([10 + np.sqrt(10) + 0.2])


def test_a_case_is_described_by_its_size_and_difficulty():
    assert describe(ORDINARY) == pytest.approx(
        {"species": 2, "layers": 1, "peclet": 100, "conditioning": 1}
    )

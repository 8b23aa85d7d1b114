"""The rules that turn rows into a campaign's verdict."""

import pytest

from reports.campaign.checks.other_solvers import VALUES
from reports.campaign.checks.properties import PROPERTIES
from reports.campaign.summary import least_tested, summarise
from reports.workers import unfinished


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
        "2 of 3 pass; the solvers differ by at most 2.0e-06 of the peak "
        "on the 1 that the grid resolves; "
        "the exact checks are off by at most 5.0e-12; not tested: random:2"
    )
    assert study.charts[0].series[1].y == [2e-6]

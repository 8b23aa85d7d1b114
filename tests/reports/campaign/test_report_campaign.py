"""The report's campaign."""

import pytest

import cases
import reports
from reports.campaign import runner
from reports.workers import QUIET


@pytest.mark.slow
def test_it_gives_the_study_of_the_command(monkeypatch):
    """Case 2 stands in for case 0, since it is quick."""
    quick = cases.random_case(2)
    with monkeypatch.context() as patch:
        patch.setattr(runner, "random_case", lambda _: quick)
        own = runner.pooled_campaign(1, runner=QUIET)
    isolated = reports.run_campaign(1, seed=2)
    own.rows[0].update(seed=2, case="random:2")
    assert own.tables == isolated.tables
    assert own.checks == isolated.checks


def test_an_error_fails_its_case(monkeypatch):
    monkeypatch.setattr(runner, "check_properties", lambda case: 1 / 0)
    study = runner.pooled_campaign(2, runner=QUIET)
    assert not study.passed
    assert [row["verdict"] for row in study.rows] == ["fail", "fail"]
    assert "ZeroDivisionError" in study.rows[0]["note"]

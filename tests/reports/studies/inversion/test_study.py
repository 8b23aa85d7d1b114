"""The study of the inversion methods."""

from dataclasses import replace

import pytest

import cases
import reports
from reports.reference import reference_for
from reports.studies.inversion.peclet import front


@pytest.mark.slow
def test_no_method_is_its_own_reference(small):
    assert reference_for(small).source == "semi-analytical solver"
    assert reference_for(small, judging_auto=True).source == "multiple precision"
    assert reference_for(front(10)).source == "closed form"
    assert reference_for(cases.load("pulse")).source == "stored values"
    assert reference_for(replace(small, name="pulse")).source != "stored values"


@pytest.mark.slow
def test_the_peclet_limits_follow_from_the_sweep():
    study = reports.inversion("seasonal", peclet_sweep=True, pairs=False)
    seasonal = {row["method"]: row for row in study.rows}
    assert seasonal["talbot"]["error"] > 0.1
    assert not seasonal["talbot"]["honest"]
    limits = {row["method"]: row for row in study.table("limits").rows}
    errors = {
        row["peclet"]: row["error"] for row in study.table("peclet").rows if row["method"] == "cf"
    }
    limit = limits["cf"]["peclet_1e-6"]
    assert errors[limit] <= 1e-6 < errors[min(peclet for peclet in errors if peclet > limit)]
    assert limits["auto"]["peclet_1e-9"] == 1_000_000
    for method in ("dehoog", "weeks", "euler"):
        assert limits[method]["best_peclet_1e-9"] == 1_000_000
    assert limits["talbot"]["beyond_1e-6"] == "failed"
    assert limits["cme"]["beyond_1e-6"] == "highest order"
    assert all(row["best_cost"] <= row["budget"] for row in study.table("peclet").rows)
    assert study.passed

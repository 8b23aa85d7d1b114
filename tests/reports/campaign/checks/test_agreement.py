"""The rule by which two results agree."""

import numpy as np
import pytest

from reports.campaign.checks.subject import Finding, agreement, worst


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

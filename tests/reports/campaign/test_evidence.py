"""How many cases each property must test."""

import pytest
from scipy.stats import binom

from reports.campaign.checks.other_solvers import VALUES
from reports.campaign.checks.properties import PROPERTIES
from reports.campaign.summary import USUAL_SHARES, least_tested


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

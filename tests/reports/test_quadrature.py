"""A rule on n nodes is exact for z^k with k < n, whose mean over [0, 1] is 1 / (k + 1)."""

import numpy as np
import pytest

from reports.quadrature import NODES, mean_weights, slope_weights


@pytest.mark.parametrize("used", [range(9), range(0, 9, 2), [0, 1, 3, 4, 5, 7, 8]])
def test_the_rules_are_exact_for_polynomials(used):
    """The tolerances allow for rounding in weights of up to 1 and 50."""
    powers = np.arange(len(used))
    values = NODES[:, None] ** powers
    assert mean_weights(used) @ values == pytest.approx(1 / (powers + 1), abs=1e-14)
    assert slope_weights(used) @ values == pytest.approx(1.0 * (powers == 1), abs=1e-12)
    assert np.flatnonzero(mean_weights(used)).tolist() == list(used)

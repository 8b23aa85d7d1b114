"""The concentrated matrix-exponential densities, and the search that writes their parameters."""

import numpy as np
import pytest

from semianalytic.inversion import cme, cme_search
from semianalytic.inversion.cme import PARAMETERS
from semianalytic.inversion.cme_search import squared_variation
from semianalytic.inversion.methods import NAMED

STORED = {int(row[0]): row[1:] for row in np.loadtxt(PARAMETERS, delimiter=",", skiprows=1)}


def test_the_stored_orders_are_those_searched_and_span_those_allowed():
    assert tuple(STORED) == cme_search.ORDERS
    assert (min(STORED), max(STORED)) == (NAMED["cme"].allowed[0], NAMED["cme"].allowed[-1])


@pytest.mark.parametrize("order", [2, 3, 5])
def test_the_search_finds_the_stored_parameters(order):
    found = cme_search.search(order)
    assert found[:2] == pytest.approx(STORED[order][:2], abs=3e-4)  # it stops at steps of 1e-4
    assert found[2] == pytest.approx(STORED[order][2], rel=1e-5)  # six digits are stored


def test_two_terms_have_the_published_least_variation():
    """Horvath, Horvath and Telek (2020) give 0.200902 for a distribution of order 3."""
    assert squared_variation(*cme.nodes_and_weights(2)) == pytest.approx(0.200902, abs=5e-7)


@pytest.mark.parametrize("order", [3, 7, 16, 33, 64, 71, 110, 256, 300, 640, 1001])
def test_the_variation_is_below_the_published_bounds(order):
    """n^-2.1, and 2 / N^2 once N is large, for a distribution of order N = 2 n + 1."""
    variation = squared_variation(*cme.nodes_and_weights(order))
    assert 0 < variation < (order - 1) ** -2.1
    assert order < 16 or variation < 2 / (2 * order - 1) ** 2


@pytest.mark.parametrize("order", [2, 9, 50, 110, 256])
def test_a_step_is_never_overshot(order):
    t = np.linspace(0.05, 3, 600)
    values = NAMED["cme"].rule(lambda s: (np.exp(-s) / s)[:, None], t, order)[0][:, 0]
    nodes, weights = cme.nodes_and_weights(order)
    rounding = 10 * np.finfo(float).eps * np.abs(weights / nodes).sum()
    assert values.min() > -rounding
    assert values.max() < 1 + rounding
    assert np.diff(values).min() > -rounding
    assert values[-1] - values[0] > 0.9

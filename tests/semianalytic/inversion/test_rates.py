"""Each method at the rate of convergence that its authors give, short of where rounding shows."""

import numpy as np
import pytest
from scipy.special import erfc

from semianalytic.inversion import cohen
from semianalytic.inversion.methods import NAMED

T = np.array([0.3, 1.0, 2.5])
PAIRS = {
    "exponential": (lambda s: 1 / (s + 1), np.exp(-T)),
    "diffusion": (lambda s: np.exp(-np.sqrt(s)) / s, erfc(0.5 / np.sqrt(T))),
}
# Digits gained for each unit of the order, and the orders to fit.
PUBLISHED = {
    "talbot": (np.log10(3.89), range(6, 21, 2)),  # Trefethen, Weideman and Schmelzer (2006)
    "euler": (0.6, range(3, 15)),  # Abate and Whitt (2006)
    "cohen": (2 / 3 * np.log10(5.828), range(4, 20)),  # the other third goes to exp(A / 2)
    "parabola": (2 * np.pi / 3 / np.log(10), range(3, 15)),  # Weideman and Trefethen (2007)
    "hyperbola": (2.32 / np.log(10), range(3, 13)),  # the same
}


def errors(method, pair, orders):
    transform, truth = PAIRS[pair]
    results = [NAMED[method].rule(lambda s: transform(s)[:, None], T, n)[0] for n in orders]
    return np.abs(np.array(results)[..., 0] - truth).max(axis=1)


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize("method", PUBLISHED)
def test_geometric_convergence(method, pair):
    """The rates leave out a power of the order, which moves a fit by up to a tenth or so."""
    rate, orders = PUBLISHED[method]
    digits = -np.log10(errors(method, pair, orders))
    assert 0.95 * rate < np.polyfit(orders, digits, 1)[0] < 1.15 * rate
    assert (digits > rate * np.array(orders) - 1).all()


@pytest.mark.parametrize("terms", [2, 5, 10, 14])
def test_cohens_sum_meets_its_bound(terms):
    """1 - 1/2 + 1/3 - ... = ln 2, to 2 / 5.828^n of itself: the authors' proposition 1."""
    k = np.arange(terms)
    total = cohen.shares(terms)[1:] @ ((-1.0) ** k / (k + 1))
    bound = 2 / 5.828**terms
    assert abs(total / np.log(2) - 1) < bound
    # 1 - 1 + 1 - ... = 1/2 is the series that attains it.
    worst = cohen.shares(terms)[1:] @ (-1.0) ** k
    assert abs(2 * worst - 1) == pytest.approx(bound, rel=0.01)


@pytest.mark.parametrize("pair", PAIRS)
def test_cme_converges_as_the_order_to_the_power_of_about_two(pair):
    """Its authors find a variance below n^-2.1, and the error is in proportion to that."""
    orders = [16, 32, 64, 128, 256]
    slope = np.polyfit(np.log(orders), np.log(errors("cme", pair, orders)), 1)[0]
    assert -2.3 < slope < -2.1

"""A block's mean is Phi(r) times its surface value, for a disturbance exp(r^2 t)."""

import numpy as np
import pytest
from scipy.special import ive

from finitevolume.stores.blocks import cell_count, modes

PHI = [
    lambda r: np.tanh(r) / r,
    lambda r: 2 * ive(1, r) / (r * ive(0, r)),
    lambda r: 3 * (r / np.tanh(r) - 1) / r**2,
]


def worst_error(power, terms, largest):
    r = np.geomspace(0.1, largest, 200) * np.exp(0.25j * np.pi)  # oscillations are the hardest
    shares, rates = modes(power, cell_count(1 / largest), terms)
    mean = (shares * rates) @ (1 / (rates[:, None] + r**2))
    return np.abs(mean / PHI[power](r) - 1).max()


@pytest.mark.parametrize("power", range(3))
@pytest.mark.parametrize("largest", [1.0, 1e3, 1e8])
def test_the_default_terms_give_the_uptake_to_eight_digits(power, largest):
    assert worst_error(power, 9, largest) < 1e-8


@pytest.mark.parametrize("power", range(3))
def test_two_more_terms_gain_more_than_the_estimate_counts_on(power):
    errors = np.array([worst_error(power, terms, 1e3) for terms in (3, 5, 7, 9)])
    assert errors[0] < 1e-2
    assert (errors[:-1] > 16 * errors[1:]).all()

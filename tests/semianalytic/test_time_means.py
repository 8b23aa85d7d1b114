"""The running means of a curve, against those of an exponential, which are a product."""

import numpy as np
import pytest

import plumebench as pb
from semianalytic.time_means import growth_rate, time_means


def vessel(rate):
    layer = pb.Layer(2, 0.3, velocity=0, dispersion=0.7, initial=3)
    return pb.Case(["A"], [layer], pb.Boundary(), matrix=[[-rate]]).coefficients


def test_the_mean_of_a_decay():
    """If T adds up exponential times of rates s_j, exp(-k T) has the mean prod s_j / (s_j + k)."""
    t, values, errors = time_means(vessel(2e-7), 0.5, "resident", 1.0, 1e100)
    rates = 4.0 ** np.arange(6) / t[:, None]
    expected = 3 * np.prod(rates / (rates + 2e-7), axis=1)
    assert t[-1] > 2.5e99
    assert values[:, 0] == pytest.approx(expected, rel=0, abs=1e-13)  # some dozen roundings of 3
    assert errors.max() < 1e-12


def test_growth_is_found_however_slow():
    assert growth_rate(vessel(2e-7), 0.5) == growth_rate(vessel(0), 0.5) == 0
    assert growth_rate(vessel(-2e-12), 0.5) == pytest.approx(2e-12, rel=1e-6, abs=0)

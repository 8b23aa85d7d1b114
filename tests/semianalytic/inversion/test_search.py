"""`invert` is right or says that it is not, wherever the singularities of a transform lie."""

import cmath
import warnings

import numpy as np
import pytest
from scipy.special import erfc, i0, j0

from cases import AccuracyWarning, Boundary, Case, InputError, Layer
from semianalytic import INVERSIONS, invert, laplace

GROWING = {
    "pole": (lambda s: 1 / (s - 1), np.exp),
    "triple pole": (lambda s: 2 / (s - 1) ** 3, lambda t: t * t * np.exp(t)),
    "wave": (lambda s: 70 / ((s - 1) ** 2 + 70**2), lambda t: np.exp(t) * np.sin(70 * t)),
    "branch point": (lambda s: 1 / np.sqrt(s - 1), lambda t: np.exp(t) / np.sqrt(np.pi * t)),
    "two branch points": (lambda s: 1 / np.sqrt(s * s - 1), i0),
    "delayed": (lambda s: np.exp(-5 * s) / (s - 11), lambda t: np.exp(11 * (t - 5))),
}


def quietly(transform, t, **settings):
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        return invert(transform, t, **settings)


@pytest.mark.parametrize("t", [6.0, 30.0])
@pytest.mark.parametrize("name", GROWING)
def test_growth_is_found(name, t):
    transform, function = GROWING[name]
    assert invert(transform, t).values == pytest.approx(function(t), rel=1e-9)


@pytest.mark.parametrize("method", INVERSIONS)
def test_a_faint_pole_beside_a_decay_is_within_the_estimate(method):
    result = quietly(lambda s: 1 / (s + 2) + 1e-11 / (s - 1), 27.0, method=method)
    assert abs(result.values - 1e-11 * np.exp(27)) <= result.error_estimate


@pytest.mark.parametrize("rate", [30.0, 33.0, 36.0, 39.0])
def test_a_faint_fast_wave_is_found_wherever_it_lies_among_the_lines(rate):
    result = quietly(lambda s: 1 / s + 1e-9 * (s - rate) / ((s - rate) ** 2 + 2870**2), 1.0)
    assert abs(result.values - 1 - 1e-9 * np.exp(rate) * np.cos(2870)) <= result.error_estimate


def test_growth_in_one_of_several_values_beyond_the_growth_given():
    rates = np.array([-1.0, 0.5, 3.0])
    result = invert(lambda s: 1 / (s[:, None] - rates), [1.0, 8.0], growth=0.5)
    assert result.values[1, 2] == pytest.approx(np.exp(24), rel=1e-9)


def test_a_case_with_too_low_a_growth_given():
    layer = Layer(1, 0.3, dispersion=1, matrix=[[2.0]], initial=1)
    transform = laplace(Case(["c"], [layer], Boundary("zero-gradient"), darcy_flux=0), x=[0.5])
    assert quietly(transform, 0.6, growth=-20).values.item() == pytest.approx(np.exp(1.2), rel=1e-9)


@pytest.mark.parametrize("transform", [lambda s: 1 / (s - 1e5), lambda s: np.exp(s) / s])
def test_an_inverse_that_overflows_or_begins_before_zero_is_refused(transform):
    with pytest.raises(InputError, match="analytic"):
        invert(transform, 3.0)


def test_a_faint_wave_of_many_periods_is_followed():
    result = invert(lambda s: 1 / s + 1e-6 / (s * s + 1), 1e5)
    assert result.values == pytest.approx(1 + 1e-6 * np.sin(1e5), abs=1e-10)


def test_a_wave_that_is_out_of_reach_is_a_miss():
    result = quietly(lambda s: 1 / np.sqrt(s * s + 1), 1e7)
    assert not result.accurate
    assert abs(result.values - j0(1e7)) <= result.error_estimate


@pytest.mark.parametrize(
    ("transform", "t", "value"),
    [
        (lambda s: np.exp(-np.sqrt(s)) / s, 0.05, erfc(0.5 / np.sqrt(0.05))),
        (lambda s: np.exp(-s) / s, 1e6, 1.0),
        (lambda s: (s - 30) / (s * (s + 30)), 2.0, -1.0),
        (lambda s: 1 / s + 1 / ((s + 0.01) ** 2 + 1), 1e8, 1.0),
        (lambda s: np.log(1 + 1 / s**2), 1.0, 2 - 2 * np.cos(1)),
        (lambda s: 1 / (s * np.cosh(np.sqrt(s))), 30.0, 1.0),
        (np.vectorize(lambda s: 1 / (s * cmath.cosh(cmath.sqrt(s)))), 30.0, 1.0),
    ],
    ids=["diffusion", "delay", "zero", "damped wave", "cancellation", "overflow", "OverflowError"],
)
def test_what_is_no_singularity_is_not_taken_for_one(transform, t, value):
    assert invert(transform, t).values == pytest.approx(value, abs=1e-10)

"""exp(-sqrt(s)) / s at 50 times, beside mpmath.invertlaplace at the fewest digits that are as accurate."""

import mpmath
import numpy as np
import pytest
from scipy.special import erfc

from semianalytic import invert

T = np.linspace(0.2, 5, 50)
TRUTH = erfc(0.5 / np.sqrt(T))
# mpmath has no rational rule and no Weeks, so those and `auto` stand beside its default, Cohen's method.
RIVALS = {
    "talbot": "talbot",
    "dehoog": "dehoog",
    "stehfest": "stehfest",
    "auto": "cohen",
    "cf": "cohen",
    "weeks": "cohen",
}


def ours(method):
    frequency = {"frequency": 0} if method == "auto" else {"check": False, "tolerance": 1}
    return invert(lambda s: np.exp(-np.sqrt(s)) / s, T, method=method, **frequency).values


def theirs(method, digits):
    with mpmath.workdps(digits):
        values = [
            mpmath.invertlaplace(
                lambda s: mpmath.exp(-mpmath.sqrt(s)) / s, t, method=RIVALS[method]
            )
            for t in T
        ]
    return np.array(values, dtype=float)


@pytest.mark.parametrize("method", RIVALS)
def test_plumebench(timed, method):
    assert np.abs(timed(method, lambda: ours(method), 10) - TRUTH).max() < 1e-4


@pytest.mark.parametrize("method", RIVALS)
def test_mpmath(timed, method):
    error = np.abs(ours(method) - TRUTH).max()
    digits = next(
        digits for digits in range(3, 30) if np.abs(theirs(method, digits) - TRUTH).max() <= error
    )
    assert (
        np.abs(timed(f"mpmath {method}", lambda: theirs(method, digits), 3) - TRUTH).max() <= error
    )

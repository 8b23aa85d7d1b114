"""Every species that is tested has a say in the order."""

import numpy as np
import pytest

import reports
import semianalytic


def refine(case, coarse, fine, **options):
    """B is off by these shares at spacings of 3 and 1. A has the larger error, at second order."""
    true = semianalytic.solve(case).concentration
    results = [true * (1 + np.array(shares)) for shares in ([8.1e-3, coarse], [9e-4, fine])]
    options |= {"spacings": [3, 1], "order": 2, "diagnose": False}
    return reports.assert_verified(case, *results, **options)


@pytest.mark.parametrize("options", [{}, {"per_species": True}, {"tolerance": 1}], ids=str)
@pytest.mark.parametrize(("coarse", "fine"), [(1e-5, 3e-5), (3e-5, 1e-5), (0, 1e-5)])
def test_a_species_with_a_small_error_must_converge_too(small, coarse, fine, options):
    with pytest.raises(AssertionError, match=r"order is .* for B"):
        refine(small, coarse, fine, **options)


@pytest.mark.parametrize(("coarse", "fine"), [(9e-5, 1e-5), (0, 0), (2e-13, 5e-13)])
def test_a_species_may_converge_or_be_exact(small, coarse, fine):
    assert refine(small, coarse, fine, per_species=True).rows[-1]["verdict"] == "pass"

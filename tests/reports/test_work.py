"""No part of a result is dropped on its way to a verdict."""

from dataclasses import replace

import numpy as np
import pytest

import reports
import semianalytic
from cases import InputError
from reports.campaign.checks.other_solvers import check_solver


def masked(values):
    return np.ma.masked_array(values, mask=values == values.max())


SPOILT = {
    "complex": lambda found: found.concentration + 1j,
    "objects": lambda found: (found.concentration + 1j).astype(object),
    "solution": lambda found: replace(found, concentration=found.concentration + 1j),
    "masked": lambda found: masked(found.concentration),
    "masked rows": lambda found: list(masked(found.concentration)),
}


@pytest.mark.filterwarnings("ignore:Casting complex")
@pytest.mark.parametrize("kind", SPOILT)
def test_complex_and_masked_results_do_not_pass(small, kind):
    def solver(case):
        return SPOILT[kind](semianalytic.solve(case))

    said = "NaN" if "masked" in kind else "imaginary part"
    for row in reports.compare(small, solver=solver).rows[0], check_solver(small, solver, 1e-3):
        assert row["verdict"] == "fail"
        assert said in row["reason"]
    if "masked" in kind:
        assert not reports.verify(small, solver(small), diagnose=False).passed
    else:
        with pytest.raises(InputError, match=said):
            reports.verify(small, solver(small))


def test_an_empty_mask_and_an_imaginary_part_of_zero_are_harmless(small):
    values = np.ma.masked_invalid(semianalytic.solve(small).concentration + 0j)
    assert reports.compare(small, solver=lambda _: values).passed

"""Phi against its other form, 0F1(n/2 + 1; z/4) / 0F1(n/2; z/4), in n dimensions."""

import flint
import pytest

from semianalytic.digits.stores import mean_over_surface


@pytest.mark.parametrize("z", [0, 1e-80, 1e-35j, 0.3 + 2j, -2000 + 1j, 5000j, 1e12 + 1e13j])
@pytest.mark.parametrize(("shape", "dimensions"), [("slab", 1), ("cylinder", 2), ("sphere", 3)])
def test_no_working_digit_is_lost(shape, dimensions, z):
    with flint.ctx.workdps(40):
        value = mean_over_surface(shape, flint.acb(z))
        assert flint.ctx.dps == 40
    with flint.ctx.workdps(200):
        quarter = flint.acb(z) / 4
        truth = quarter.hypgeom_0f1(dimensions / 2 + 1) / quarter.hypgeom_0f1(dimensions / 2)
        assert abs(value / truth - 1) < 1e-39

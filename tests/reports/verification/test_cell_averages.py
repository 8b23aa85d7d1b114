"""The reference's means over cells, against Gauss's rule of twenty points."""

from dataclasses import replace

import numpy as np
import pytest

import reports
import semianalytic
from cases import Store


@pytest.mark.parametrize("edges", [np.linspace(0, 5, 11), np.array([0, 0.3, 1, 2, 2.2, 5])])
@pytest.mark.slow
def test_cell_averages(small, edges):
    z, weights = np.polynomial.legendre.leggauss(20)
    centres = (edges[1:] + edges[:-1]) / 2
    values = semianalytic.solve(
        small, x=(centres[:, None] + np.diff(edges)[:, None] * z / 2).ravel()
    ).concentration
    result = centres, small.times(), weights / 2 @ values.reshape(2, centres.size, 20, 2)
    assert reports.verify(small, result, cell_averages=True, tolerance=1e-7).passed
    assert not reports.verify(small, result, diagnose=False).passed


@pytest.mark.parametrize(("quantity", "start"), [("total", 1.7), ("store:immobile", 2)])
def test_quantities_that_jump_at_an_interface(small, quantity, start):
    """The store lies from x = 2 on, and the edge of its first cell misses that by rounding."""
    water = Store("immobile", water_content=0.15, exchange=0.06)
    case = replace(small, layers=[small.layers[0], replace(small.layers[1], stores=[water])])
    z, weights = np.polynomial.legendre.leggauss(20)
    centres = start + 0.15 + 0.3 * np.arange(3) - 4e-16
    x = (centres[:, None] + 0.15 * z).ravel()
    values = semianalytic.solve(case, x=x, quantity=quantity).concentration
    result = centres, case.times(), weights / 2 @ values.reshape(2, centres.size, 20, 2)
    assert reports.verify(case, result, quantity=quantity, cell_width=0.3, tolerance=1e-7).passed

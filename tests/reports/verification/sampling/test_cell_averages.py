"""The reference's means over cells, against Gauss's rule of twenty points."""

import numpy as np
import pytest

import reports
import semianalytic


@pytest.mark.parametrize("edges", [np.linspace(0, 5, 11), np.array([0, 0.3, 1, 2, 2.2, 5])])
def test_cell_averages(small, edges):
    z, weights = np.polynomial.legendre.leggauss(20)
    centres = (edges[1:] + edges[:-1]) / 2
    values = semianalytic.solve(
        small, x=(centres[:, None] + np.diff(edges)[:, None] * z / 2).ravel()
    ).concentration
    result = centres, small.times(), weights / 2 @ values.reshape(2, centres.size, 20, 2)
    assert reports.verify(small, result, cell_averages=True, tolerance=1e-7).passed
    assert not reports.verify(small, result, diagnose=False).passed

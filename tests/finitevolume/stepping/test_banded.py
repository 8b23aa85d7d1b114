"""The factors solve  (S - c A) x = b."""

import numpy as np
import pytest
from scipy import sparse

from finitevolume.stepping.banded import Band


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("diagonal_size", [10, 1e-9], ids=["no row swaps", "row swaps"])
def test_each_factorisation_solves_its_system(width, diagonal_size):
    random = np.random.default_rng(0)
    matrix = np.triu(np.tril(random.uniform(-1, 1, (12, 12)), width), -width)
    np.fill_diagonal(matrix, 0)
    band = Band(sparse.csr_array(matrix), width)
    for factor in (0.7, 1.3):
        diagonal = diagonal_size * random.uniform(1, 2, 12)
        solve = band.factorise(diagonal, factor)
        for right in random.random((2, 12)):
            x = solve(right.copy())
            residual = diagonal * x - factor * matrix @ x - right
            assert np.abs(residual).max() < 1e-13 * np.abs(x).max()  # a stable solve's rounding

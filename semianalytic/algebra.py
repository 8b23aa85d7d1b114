"""Linear algebra on stacks of small matrices, in double or extended precision."""

import math

import numpy as np

from cases.fields import Array


def multiply(left: Array, right: Array) -> Array:
    """The matrix product. Decoupled modes are 1 x 1 matrices, for which the plain product is far faster."""
    return left * right if left.shape[-1] == 1 else left @ right


def inverse(matrix: Array) -> Array:
    """The inverse of each matrix; NaN for one that is singular."""
    if matrix.shape[-1] == 1:
        return 1 / matrix
    double = matrix.astype(complex if np.iscomplexobj(matrix) else float, copy=False)
    try:
        result = np.linalg.inv(double)
    except np.linalg.LinAlgError:
        result = np.full_like(double, np.nan)
        regular = np.linalg.slogdet(double).sign != 0
        result[regular] = np.linalg.inv(double[regular])
    if matrix.dtype != double.dtype:  # LAPACK stops at double precision; a Newton step supplies the other digits
        result = result + result @ (np.eye(matrix.shape[-1]) - matrix @ result)
    return result


def diagonal(matrix: Array) -> Array:
    """A view of the diagonals, which can be written to."""
    return np.einsum("...ii->...i", matrix)


def exponential(exponent: Array) -> Array:
    """exp, skipping results below 1e-130. That saves their sines, and keeps slow subnormals out of later products."""
    return np.exp(exponent, out=np.zeros_like(exponent), where=~(exponent.real < -300))


def even_factors(grid: Array) -> tuple[Array, Array] | None:
    """For an evenly spaced grid, two short ones whose outer sum starts with it; otherwise None."""
    if grid.size < 12:
        return None
    step = (grid[-1] - grid[0]) / (grid.size - 1)
    if np.abs(grid[0] + step * np.arange(grid.size) - grid).max() > 1e-15 * np.abs(grid).max():
        return None
    short = math.isqrt(grid.size - 1) + 1
    return grid[0] + step * np.arange(0, grid.size, short), step * np.arange(short)


def exponentials(rates: Array, grid: Array) -> Array:
    """exp(rate * point) with axes (rate, point). An even grid of N points costs 2 sqrt(N) exponentials for each rate."""
    if rates.size * grid.size < 1000 or (factors := even_factors(grid)) is None:
        return exponential(rates[:, None] * grid)
    coarse, fine = (exponential(rates[:, None] * factor) for factor in factors)
    return (coarse[:, :, None] * fine[:, None, :]).reshape(rates.size, -1)[:, : grid.size]

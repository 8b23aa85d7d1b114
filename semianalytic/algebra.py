"""Linear algebra on stacks of small matrices, in double or extended precision."""

from typing import Any

import numpy as np

from cases.model.fields import Array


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
    if (
        matrix.dtype != double.dtype
    ):  # LAPACK stops at double precision; a Newton step supplies the other digits
        result = result + result @ (np.eye(matrix.shape[-1]) - matrix @ result)
    return result


def diagonal(matrix: Array) -> Array:
    """A view of the diagonals, which can be written to."""
    return np.einsum("...ii->...i", matrix)


def exponential(exponent: Array) -> Array:
    """exp, skipping results below 1e-130. That saves their sines, and keeps slow subnormals out of later products."""
    return np.exp(exponent, out=np.zeros_like(exponent), where=~(exponent.real < -300))


def even_step(grid: Array, scale: float) -> Any:
    """The spacing of a grid that is even to within the rounding of numbers as large as `scale`; otherwise None."""
    if grid.size < 5:
        return None
    step = (grid[-1] - grid[0]) / (grid.size - 1)
    return (
        step
        if np.abs(grid[0] + step * np.arange(grid.size) - grid).max() <= 1e-15 * scale
        else None
    )


def exponential_table(first: Array, exponent: Array, count: int, squarings: int = 2) -> Array:
    """first * exp(k exponent) for k below `count`, on a new first axis.

    The table doubles in length with each factor. Each of the `squarings` between two exponentials
    doubles that factor's rounding.
    """
    table = np.empty((count, *exponent.shape), dtype=exponent.dtype)
    table[0] = factor = first
    for level in range((count - 1).bit_length()):
        known = 2**level
        factor = factor * factor if level % (squarings + 1) else exponential(exponent * known)
        np.multiply(table[: min(known, count - known)], factor, out=table[known : 2 * known])
    return table


def leading_bits(value: Any, bits: int) -> Any:
    """A number cut to so many bits, so that its products with small whole numbers are exact."""
    mantissa, exponent = np.frexp(value)
    return np.ldexp(np.round(mantissa * 2.0**bits), exponent - bits)


def exponentials(lags: Array, s: Array) -> Array:
    """exp(lag * s) with axes (lag, node).

    Up a vertical line with even steps, the angle of one step is rounded once, which only moves the
    lag by its last bit. Rounding each node's angle would add noise in proportion to that angle.
    """
    if s.size < 2 or s[0].real != s[-1].real or not (step := (s[1] - s[0]).imag):
        return exponential(lags[:, None] * s)
    if not (np.diff(s) == 1j * step).all():
        return exponential(lags[:, None] * s)
    angle, steps_to_first = lags * step, s[0].imag / step
    head = leading_bits(angle, 26)
    first = exponential(lags * s[0].real + 1j * (angle - head) * steps_to_first)
    first *= np.exp(1j * head * steps_to_first)
    return np.ascontiguousarray(exponential_table(first, 1j * angle, s.size, squarings=0).T)

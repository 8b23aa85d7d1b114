"""Linear algebra on stacks of small matrices, in double or extended precision."""

import numpy as np

from cases.model.fields import Array
from cases.progress import still_working

_LARGE = 16  # species: with more, a few products in extended precision can take a second
# A pivot gives way only to an entry this many times larger, for each row below it; and in all.
_ROW_BIAS, _WHOLE_BIAS = 2.0, 1024.0


def multiply(left: Array, right: Array) -> Array:
    """The matrix product. Modes are 1 x 1 matrices, for which the plain product is far faster."""
    size = left.shape[-1]
    if size > _LARGE:
        still_working()
    return left * right if size == 1 else left @ right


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
    if matrix.dtype != double.dtype:
        # LAPACK stops at double precision. A Newton step supplies the other digits.
        residual = np.eye(matrix.shape[-1]) - matrix @ result
        result = result + result @ residual
    return result


def ordered_inverse(matrix: Array) -> Array:
    """The inverse, with the pivots kept on the diagonal unless they are clearly too small.

    In a cycle, what a species loses is about what its daughter gains. Left of the axis that near
    tie would swap their rows, and a faint species would become a difference of abundant ones.
    """
    size = matrix.shape[-1]
    bias = min(_ROW_BIAS, _WHOLE_BIAS ** (1 / size)) ** -np.arange(size)
    result = inverse(matrix * bias[:, None])
    result *= bias
    return result


def diagonal(matrix: Array) -> Array:
    """A view of the diagonals, which can be written to."""
    return np.einsum("...ii->...i", matrix)

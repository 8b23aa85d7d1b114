"""Romberg's table. T(k, 0) is the solution after k halvings, with an error in h^2, h^4, ...

    T(k, j) = T(k, j-1) + (T(k, j-1) - T(k-1, j-1)) / (4^j - 1)

is free of the first j of those terms.
"""

from cases.model.fields import Array

_DEPTH = 3  # terms of the error series that are removed

# A gain is the factor by which the change from row to row has shrunk.
_GAIN_IN_NOISE = 16.0  # noise hides the gain, which is then taken as that of the fourth order
_LEAST_GAIN = 3  # even the scheme itself gains 4, so with less the series has not set in
_UNCONVERGED = 10.0  # changes: the error that is then allowed for
_MOST_CREDIT = 8.0  # half the gain of the fourth order
_MOST_CREDIT_OF_THREE = 2.0  # half that of the second, which is the order of the first change


def next_row(row: list[Array], values: Array) -> list[Array]:
    """The row after `row`, from the values on a grid of half the spacing."""
    finer = [values]
    for column, coarser in enumerate(row[:_DEPTH], 1):
        finer.append(finer[-1] + (finer[-1] - coarser) / (4**column - 1))
    return finer


def remaining_error(earlier: Array, latest: Array, noise: float, grids: int) -> Array:
    """The error of the last entry of the last row, from the last two changes between rows.

    The latest is about the error of the row before, which is credited with half the gain so far.
    """
    gain = earlier.max() / latest.max() if latest.max() > noise else _GAIN_IN_NOISE
    if not gain > _LEAST_GAIN:
        return latest * _UNCONVERGED
    most_credit = _MOST_CREDIT if grids > 3 else _MOST_CREDIT_OF_THREE
    return latest * (1 / min(gain / 2, most_credit))

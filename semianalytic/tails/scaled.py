"""Numbers far outside the range of a double, as  mantissa x exp(exponent)."""

from dataclasses import dataclass

import numpy as np

from cases.model.fields import Array

from ..algebra import diagonal
from ..exponentials import exponential
from ..transform.general.matrix_functions import MatrixExponential

NOTHING = -1e300  # the exponent of zero: finite, so that differences of exponents are never NaN
_SPREAD = 200.0  # e-folds between the rates of species that can share one scale


@dataclass(frozen=True, eq=False)
class Scaled:
    """An array with a real exponent for each entry, as one species may be far ahead of another."""

    mantissa: Array
    exponent: Array

    __array_ufunc__ = None  # so that NumPy leaves  array @ scaled  to this class

    @classmethod
    def of(cls, mantissa: Array, exponent: Array | float = 0.0) -> "Scaled":
        """The same numbers, with mantissas of size 1."""
        size = np.abs(mantissa)
        zero = size < np.finfo(float).tiny
        size = np.where(zero, 1.0, size)
        return cls(mantissa / size, np.where(zero, NOTHING, exponent + np.log(size)))

    def at(self, exponent: Array | float = 0.0) -> Array:
        """The mantissa that goes with another exponent. At 0, that is the plain number."""
        return self.mantissa * np.exp(self.exponent - exponent)

    def __getitem__(self, nodes: Array) -> "Scaled":
        return Scaled(self.mantissa[nodes], self.exponent[nodes])

    def __add__(self, other: "Scaled") -> "Scaled":
        exponent = np.maximum(self.exponent, other.exponent)
        return Scaled.of(self.at(exponent) + other.at(exponent), exponent)

    def __sub__(self, other: "Scaled") -> "Scaled":
        return self + Scaled(-other.mantissa, other.exponent)

    def __matmul__(self, right: "Scaled") -> "Scaled":
        exponents = self.exponent[..., None] + right.exponent[..., None, :, :]
        exponent = exponents.max(axis=-2)
        terms = self.mantissa[..., None] * right.mantissa[..., None, :, :]
        return Scaled.of((terms * np.exp(exponents - exponent[..., None, :])).sum(-2), exponent)

    def __rmatmul__(self, left: Array) -> "Scaled":
        return Scaled.of(left) @ self


def matrix_exponential(matrix: Array) -> Scaled:
    """The exponentials of triangular matrices in which every path also has a direct entry.

    An entry has the size of the largest rate on its paths. So once the species with the largest
    rates are set aside, the entries that do not pass through them are found on their own scale.
    """
    if matrix.shape[-1] == 1:
        return Scaled(np.exp(1j * matrix.imag), matrix.real)
    result = Scaled(np.full(matrix.shape, np.nan, dtype=complex), np.zeros(matrix.shape))
    linked = (matrix != 0) | np.eye(matrix.shape[-1], dtype=bool)
    rates = diagonal(matrix)
    aside = np.zeros(rates.shape, dtype=bool)
    nodes = np.flatnonzero(np.isfinite(matrix).all(axis=(1, 2)))  # a NaN would spoil the scaling
    while nodes.size:
        gone, links = aside[nodes], linked[nodes]
        top = np.where(gone, -np.inf, rates[nodes].real).argmax(axis=1)
        shift = rates[nodes, top][:, None]
        rest = np.where(gone[:, None] | gone[..., None], 0, matrix[nodes])
        diagonal(rest)[:] = np.where(gone, 0, rates[nodes] - shift)
        mantissa = MatrixExponential(rest).squares[-1]
        diagonal(mantissa)[:] = exponential(diagonal(rest))
        found = Scaled.of(mantissa * np.exp(1j * shift.imag)[..., None], shift.real[..., None])

        through_gone = (links & gone[:, None]) @ links
        for whole, part in ((result.mantissa, found.mantissa), (result.exponent, found.exponent)):
            whole[nodes] = np.where(through_gone, whole[nodes], part)
        aside[nodes] |= rates[nodes].real >= shift.real - _SPREAD
        nodes = nodes[~aside[nodes].all(axis=1)]
    return result

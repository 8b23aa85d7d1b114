"""Small matrices in multiple precision, and the problem at one s in terms of them.

They keep midpoints only, without flint's error bounds, since the working precision is tested.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from flint import acb_mat

from cases.model.coefficients import Coefficients
from cases.model.fields import Array


@dataclass(frozen=True)
class Affine:
    """slope C + offset, for a column C of concentrations."""

    slope: Any
    offset: Any

    @classmethod
    def linear(cls, slope: Any) -> "Affine":
        return cls(slope, acb_mat(slope.nrows(), 1))

    def __add__(self, other: "Affine") -> "Affine":
        return Affine(self.slope + other.slope, self.offset + other.offset)

    def times(self, factor: Any) -> "Affine":
        """The product with a number or a matrix on the left."""
        return Affine(factor * self.slope, factor * self.offset)

    def of(self, inner: "Affine") -> "Affine":
        """The composition of this map with `inner`, which acts first."""
        return Affine(self.slope * inner.slope, self.slope * inner.offset + self.offset)

    def on_rows(self, rows: Any) -> Any:
        """The values for a matrix with one C in each row."""
        return rows * self.slope.transpose() + column([1] * rows.nrows()) * self.offset.transpose()


def diagonal(entries: Sequence[Any]) -> Any:
    matrix = acb_mat(len(entries), len(entries))
    for index, entry in enumerate(entries):
        matrix[index, index] = entry
    return matrix


def identity(size: int) -> Any:
    return diagonal([1] * size)


def column(entries: Sequence[Any]) -> Any:
    return acb_mat([[entry] for entry in entries])


def solve(matrix: Any, right: Any) -> Any:
    return matrix.mid().solve(right.mid(), algorithm="approx").mid()


def inverse(matrix: Any) -> Any:
    return solve(matrix, identity(matrix.nrows()))


def function_of(matrix: Any, function: Callable[[Any], Any]) -> Any:
    """A function of a matrix, by its eigenvectors, so the eigenvalues must differ."""
    values, vectors = matrix.mid().eig(right=True, algorithm="approx")
    vectors = vectors.mid()
    return (
        vectors * diagonal([function(value.mid()) for value in values]) * inverse(vectors)
    ).mid()


class Transformed(NamedTuple):
    """The problem at one s. `data` holds G(s) for each end, and `velocity` v for each layer.

    Production acts if it is `filled`, as do the initial contents of layers, stores and reservoirs.
    """

    model: Coefficients
    s: Any
    data: list[list[Any]]
    velocity: list[Any]
    filled: bool
    split: Any

    def operator(self, retardation: Array, matrix: Array) -> Any:
        """K = s R - M, in which equal rates are told apart by the relative `split`."""
        storage = [self.s * r * (1 + self.split * j) for j, r in enumerate(retardation.tolist())]
        return diagonal(storage) - acb_mat(matrix.tolist())

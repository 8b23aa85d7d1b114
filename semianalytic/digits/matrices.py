"""Small matrices in multiple precision. They keep midpoints only, as the precision is tested."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from flint import acb_mat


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
        """With a number or a matrix on the left."""
        return Affine(factor * self.slope, factor * self.offset)

    def of(self, inner: "Affine") -> "Affine":
        return Affine(self.slope * inner.slope, self.slope * inner.offset + self.offset)

    def on_rows(self, rows: Any) -> Any:
        """For a matrix with one C in each row."""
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
    """By eigenvectors, so the eigenvalues must differ."""
    values, vectors = matrix.mid().eig(right=True, algorithm="approx")
    vectors = vectors.mid()
    return (
        vectors * diagonal([function(value.mid()) for value in values]) * inverse(vectors)
    ).mid()

"""The problem at one s, in multiple precision."""

from typing import Any, NamedTuple

from flint import acb_mat

from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from .matrices import diagonal


class Transformed(NamedTuple):
    """`data` holds G(s) for each end, and `velocity` v for each layer.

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

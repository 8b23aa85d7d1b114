"""The semi-analytical solver: the exact Laplace transform of a case, inverted numerically."""

from .case_transform.function import laplace
from .digits.solver import solve_digits
from .inversion.invert import Inverse, invert
from .inversion.methods import INVERSIONS
from .solver import solve
from .transform.eigenvectors import RouteError
from .transform.routes import ROUTES

__all__ = [
    "INVERSIONS",
    "ROUTES",
    "Inverse",
    "RouteError",
    "invert",
    "laplace",
    "solve",
    "solve_digits",
]

"""The semi-analytical solver: the exact Laplace transform of a case, inverted numerically."""

from .inversion.function import Inverse, invert
from .inversion.methods import INVERSIONS
from .modes import RouteError
from .precise import solve_digits
from .routes import ROUTES
from .solver import solve

__all__ = ["INVERSIONS", "ROUTES", "Inverse", "RouteError", "invert", "solve", "solve_digits"]

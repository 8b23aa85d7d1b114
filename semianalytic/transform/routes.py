"""Which routes apply to a case, and the order in which to try them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from .column import Column, Load, Placed
from .doubling import doubling
from .modes import WORST_CONDITION, RouteError, case_i, case_ii, diagonalise
from .triangular import triangular

ROUTES = ("auto", "case-i", "case-ii", "general")


@dataclass(frozen=True)
class Kernel:
    """A way to evaluate the transform. `matrices` is about how many it holds for each s and layer with points.

    One that uses eigenvectors returns their condition number.
    """

    route: str
    evaluate: Callable[[Column, Load, Sequence[Placed], bool, Array], float | None]
    matrices: int
    precision: type = np.complex128
    mixes: bool = False  # whether it answers to a Load's mixture


PAPER = {
    "case-i": Kernel("case-i", case_i, 0, mixes=True),
    "case-ii": Kernel("case-ii", case_ii, 0, mixes=True),
}
TRIANGULAR = Kernel("general", triangular, 70)
DOUBLING = Kernel("general", doubling, 60)
# Three more digits on x86. Where long double is only double, this is the same as DOUBLING.
EXTENDED = Kernel("general", doubling, 120, np.clongdouble)


def obstacle(model: Coefficients | Column, route: str) -> str | None:
    """Why one of the paper's routes does not fit the structure of a case; None if it does."""
    if route == "case-i" and (model.retardation != model.retardation[:, :1]).any():
        return "the retardation differs between species"
    if route == "case-ii" and (model.retardation != model.retardation[0]).any():
        return "the retardation differs between layers"
    if (model.matrix != model.matrix[0]).any():
        return "the reaction matrix differs between layers"
    if (model.dispersion != model.dispersion[:, :1]).any():
        return "the dispersion differs between species"
    if any(
        end is not None and ((end.a != end.a[0]) | (end.b != end.b[0])).any()
        for end in (model.inlet, model.outlet)
    ):
        return "the Robin coefficients a and b differ between species"
    return None


def require(model: Coefficients, route: str) -> None:
    """Refuse a forced route that does not apply."""
    if route not in PAPER:
        return
    reason = obstacle(model, route)
    if not reason and (model.retardation == model.retardation[:, :1]).all():
        condition = diagonalise(model.matrix[0])[3]
        if condition > WORST_CONDITION:
            reason = (
                "the reaction matrix is defective or nearly so, as with equal rates "
                f"(its eigenvectors have condition number {condition:.1e})"
            )
    if reason:
        raise RouteError(f"route {route!r} does not apply: {reason}; use route 'general'")


def candidates(column: Column, route: str, tolerance: float) -> list[Kernel]:
    """Kernels from the cheapest to the most careful."""
    if route in PAPER:
        return [PAPER[route]]
    general = [TRIANGULAR, DOUBLING, EXTENDED] if column.acyclic else [DOUBLING, EXTENDED]
    if route == "auto":
        if not obstacle(column, "case-i"):
            # Inversion magnifies the rounding of well-conditioned eigenvectors to about 1e-12.
            if diagonalise(column.matrix[0])[3] <= np.clip(tolerance * 1e12, 10, 1e6):
                return [PAPER["case-i"], *general]
        elif not obstacle(column, "case-ii"):
            return [PAPER["case-ii"], *general]
    return general

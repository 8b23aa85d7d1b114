"""The derivatives of a solution by named parameters."""

import numpy as np
from numpy.typing import ArrayLike

import semianalytic
from cases.errors import holding_warnings
from cases.model.fields import Array

from ..least_squares import derivatives, typical_sizes, where_solvable
from .parameters import Free, Model, Parameters


def sensitivities(
    case: Model,
    parameters: Free,
    *,
    x: ArrayLike | None = None,
    t: ArrayLike | None = None,
    quantity: str = "resident",
) -> dict[str, Array]:
    """The derivatives dc/dp of a solution by its parameters, from finite differences.

    Args:
        case: A case, its name or its path; or a function that takes the parameters by name and
            returns a case.
        parameters: Keys of the case, or a value for each argument of the function, as `free` in
            `fit`.
        x: Positions [L]. The default is the case's own.
        t: Times [T]. The default is the case's own.
        quantity: What is differentiated, as in `solve`.

    Returns:
        For each parameter, an array with axes (time, position, species). Its dimension is the
        quantity's over the parameter's.

    Example:
        >>> slopes = pb.sensitivities("problem-a", ["layer.1.dispersion"], x=[0.2], t=[0.5])
        >>> slopes["layer.1.dispersion"].shape
        (1, 1, 4)
    """
    free = Parameters.of(case, parameters)
    base = semianalytic.solve(free.case(free.start), x=x, t=t, quantity=quantity)

    def values(p: Array) -> Array:
        with holding_warnings():  # the first solve has given them
            solution = semianalytic.solve(free.case(p), x=base.x, t=base.t, quantity=quantity)
        return solution.concentration.ravel()

    function = where_solvable(values, free.lower, free.upper)
    norm = max(float(np.linalg.norm(base.concentration)), base.peak) or 1.0
    sizes = typical_sizes(function, free.start, norm)
    columns = derivatives(function, free.start, sizes).jacobian.T
    shaped = [column.reshape(base.concentration.shape) for column in columns]
    return dict(zip(free.names, shaped, strict=True))

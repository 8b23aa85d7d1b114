"""The derivatives of a solution by named parameters."""

import numpy as np
from numpy.typing import ArrayLike

import semianalytic
from cases.errors import holding_warnings
from cases.model.fields import Array

from ..differences import derivatives, typical_sizes, where_solvable
from .parameters import Free, Model, Parameters


def sensitivities(
    case: Model,
    parameters: Free,
    *,
    x: ArrayLike | None = None,
    t: ArrayLike | None = None,
    quantity: str = "resident",
) -> dict[str, Array]:
    """For each parameter p, dc/dp with axes (time, position, species).

    `case` and `parameters` are as `case` and `free` in `fit`: keys of a case, or a function and a
    value for each of its arguments. `x` and `t` default to the case's own.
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

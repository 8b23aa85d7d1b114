"""The front door of the multiple-precision solver."""

import warnings
from collections.abc import Callable
from decimal import Context, Decimal
from importlib.util import find_spec

import numpy as np
from numpy.typing import ArrayLike

from cases import AccuracyWarning, Case, InputError, Solution, fields
from cases.request import Request, largest

from ..column import Column
from ..solver import solve


def solve_digits(
    case: Case,
    digits: int,
    *,
    x: ArrayLike | None = None,
    t: ArrayLike | None = None,
    quantity: str = "resident",
    progress: Callable[[float], object] | None = None,
) -> Solution:
    """Solve to `digits` digits of the peak, taking each coefficient to be exactly its double-precision value.

    `decimals` holds the values in full, and the estimate is theirs; `concentration` is rounded to double precision.
    `progress` is called with the fraction done. Needs the `digits` extra.
    """
    digits = fields.whole("digits", digits, 1, 90)
    request = Request.of(case, x, t, quantity, 10.0**-digits)
    if not find_spec("flint"):
        raise InputError("multiple precision needs python-flint: install plumebench with its 'digits' extra")
    from .evaluation import Evaluation

    with warnings.catch_warnings():  # only the size of the answer is taken from this, and whether there is one
        warnings.simplefilter("ignore", AccuracyWarning)
        rough = solve(case, x=request.points, t=request.moments, quantity=quantity)
    values, estimate = request.blank()
    decimals = np.array([Decimal(repr(value)) for value in values.ravel().tolist()]).reshape(values.shape)
    evaluations, fed = 0, case.coefficients.fed()
    if fed.any() and request.moments[-1] > 0:
        column = Column.of(case.coefficients, request.points[-1], request.moments[-1])
        certain = largest(np.maximum(np.abs(rough.concentration) - rough.error_estimate, 0))
        with Evaluation(request, column, digits, max(certain, 1e-10 * request.input_scale) or 1.0) as evaluation:
            for index, time in enumerate(request.moments.tolist()):
                if time > 0:
                    exact, errors = evaluation.at(time) if time < np.inf else evaluation.steady()
                    texts = [value.str(digits + 3, radius=False) for value in exact]
                    row = np.array([Context(prec=digits + 1).create_decimal(text) for text in texts]).reshape(
                        values.shape[1:]
                    )
                    decimals[index][:, fed] = row[:, fed]
                    values[index][:, fed] = np.reshape([float(value) for value in exact], row.shape)[:, fed]
                    rounding = 0.5 * 10.0**-digits * np.abs(values[index])
                    estimate[index] = np.reshape([float(error) for error in errors], row.shape) * fed + rounding
                if progress:
                    progress((index + 1) / request.moments.size)
            evaluations = evaluation.count
    complaint = request.shortfall(values, estimate)
    return request.answer(
        values,
        estimate,
        complaint and f"{case.name}: {complaint}",
        solver="multiple precision",
        route="general",
        inversion="euler",
        evaluations=evaluations,
        decimals=request.as_asked(decimals),
    )

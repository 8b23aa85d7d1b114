"""The front door of the multiple-precision solver."""

import math
from collections.abc import Callable
from decimal import Context, Decimal
from importlib.util import find_spec

import numpy as np
from numpy.typing import ArrayLike

from cases import Case, InputError, Solution
from cases.errors import holding_warnings
from cases.model import fields
from cases.model.coefficients import Coefficients
from cases.model.request import Request, largest

from ..solver import solve
from ..transform.column import Column

_FAINTEST = (
    1e-8  # of the least peak: a result that is small everywhere is still worked for, down to this
)


def solve_digits(
    case: Case | Coefficients,
    digits: int,
    *,
    x: ArrayLike | None = None,
    t: ArrayLike | None = None,
    quantity: str = "resident",
    progress: Callable[[float], object] | None = None,
) -> Solution:
    """Solve to `digits` digits of the peak, taking each coefficient to be exactly its double-precision value.

    `decimals` holds the digits that are right, so a value far below the peak has few; the estimate is theirs.
    `concentration` is in double precision. `progress` is called with the fraction done. Calls from several threads
    take turns. Needs the `digits` extra.
    """
    digits = fields.whole("digits", digits, 1, 90)
    request = Request.of(case, x, t, quantity, 10.0**-digits)
    if not find_spec("flint"):
        raise InputError(
            "multiple precision needs python-flint: install plumebench with its 'digits' extra"
        )
    from .evaluation import Evaluation

    with (
        holding_warnings()
    ):  # only the size of the answer is taken from this, and whether there is one
        rough = solve(case, x=request.points, t=request.moments, quantity=quantity)
    values, estimate = request.blank()
    decimals = np.array([Decimal(repr(value)) for value in values.ravel().tolist()]).reshape(
        values.shape
    )
    evaluations, fed = 0, request.model.fed()
    if fed.any() and request.moments[-1] > 0:
        column = Column.of(request.model, request.points[-1], request.moments[-1])
        certain = largest(np.maximum(np.abs(rough.concentration) - rough.error_estimate, 0))
        evaluation = Evaluation(
            request, column, digits, max(certain, _FAINTEST * request.least_peak) or 1.0
        )
        for index, time in enumerate(request.moments.tolist()):
            if time > 0:
                with evaluation:
                    exact, errors = evaluation.at(time) if time < np.inf else evaluation.steady()
                    texts, bounds = (
                        [value.str(max(digits + 5, 20), radius=False) for value in exact],
                        [*map(float, errors)],
                    )
                row = [
                    _right_digits(text, bound, digits)
                    for text, bound in zip(texts, bounds, strict=True)
                ]
                bounds = [
                    bound + _half_unit(value) for bound, value in zip(bounds, row, strict=True)
                ]
                for array, flat in (
                    (decimals, row),
                    (values, [*map(float, texts)]),
                    (estimate, bounds),
                ):
                    array[index][:, fed] = np.array(flat).reshape(values.shape[1:])[:, fed]
            if progress:
                progress((index + 1) / request.moments.size)
        evaluations = evaluation.count
    complaint = request.shortfall(values, estimate)
    return request.answer(
        values,
        estimate,
        complaint and f"{request.name}: {complaint}",
        solver="multiple precision",
        route="general",
        inversion="euler",
        evaluations=evaluations,
        decimals=request.as_asked(decimals),
    )


def _right_digits(text: str, error: float, digits: int) -> Decimal:
    """At most `digits` + 1 digits, down to the last place in which the error is under a quarter of a unit."""
    value = Decimal(text)
    if not 0 < error < math.inf:  # nothing has reached this value yet, or nothing is known of it
        return Context(prec=digits + 1).create_decimal(value)
    place = math.ceil(math.log10(4 * error))
    if value:
        place = max(place, value.adjusted() - digits)
    rounded = value.quantize(Decimal((0, (1,), place)), context=Context(prec=digits + 3))
    return rounded if rounded else rounded.copy_abs()


def _half_unit(value: Decimal) -> float:
    """What rounding to its last place may have cost. A plain 0 is exact."""
    return 0.0 if str(value) == "0" else 0.5 * 10.0 ** int(value.as_tuple().exponent)

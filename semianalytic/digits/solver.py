"""The front door of the multiple-precision solver."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from cases import Case, InputError, Solution
from cases.model import fields
from cases.model.coefficients import Coefficients
from cases.model.fields import Array
from cases.model.request import Request, largest
from cases.progress import counted, portion, reporting_to

from ..absolute import solve_absolute
from ..inversion.methods import default_tolerance
from ..transform.column import Column
from .decimals import half_unit, right_digits

if TYPE_CHECKING:
    from .evaluation import Evaluation

_MOST_DIGITS = 90  # tolerances and estimates are doubles, and sizes go down to 1e-100
_FAINTEST = 1e-8  # of the least peak: a result that is small everywhere is worked for down to this
_IN_DOUBLES = 0.01  # of the progress, for the rough peak
_SPARE_DIGITS, _DOUBLE_DIGITS = 5, 20  # that are written out, so that rounding them loses nothing


def solve_digits(
    case: Case | Coefficients,
    digits: int,
    *,
    x: ArrayLike | None = None,
    t: ArrayLike | None = None,
    quantity: str = "resident",
    progress: Callable[[float], object] | None = None,
) -> Solution:
    """Solve to `digits` digits of the peak, taking each coefficient as exactly its double.

    `decimals` holds the digits that are right, so a value far below the peak has few; the estimate
    is theirs. `concentration` is in double precision. `progress` is called with the fraction done.
    Calls from several threads take turns. Needs the `digits` extra.
    """
    digits = fields.whole("digits", digits, 1, _MOST_DIGITS)
    request = Request.of(case, x, t, quantity, 10.0**-digits)
    if not find_spec("flint"):
        raise InputError(
            "multiple precision needs python-flint: install plumebench with its 'digits' extra"
        )
    with reporting_to(progress):
        return _solved(request, digits)


def _solved(request: Request, digits: int) -> Solution:
    from .evaluation import Evaluation

    with portion(_IN_DOUBLES):
        peak = _rough_peak(request)
    values, estimate = request.blank()
    decimals = np.array([Decimal(repr(value)) for value in values.ravel().tolist()])
    decimals = decimals.reshape(values.shape)
    evaluations, fed = 0, request.model.fed()
    if fed.any() and request.moments[-1] > 0:
        column = Column.of(request.model, request.points[-1], request.moments[-1])
        evaluation = Evaluation(request, column, digits, peak)
        for index, time in counted(list(enumerate(request.moments.tolist()))):
            if time > 0:
                rows = _at_one_time(evaluation, time)
                for array, row in zip((values, estimate, decimals), rows, strict=True):
                    array[index][:, fed] = row.reshape(values.shape[1:])[:, fed]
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


def _rough_peak(request: Request) -> float:
    """Only this is taken from double precision, and whether there is a solution at all."""
    rough = solve_absolute(replace(request, tolerance=default_tolerance("auto")))
    certain = largest(np.maximum(np.abs(rough.values) - rough.estimate, 0))
    return max(certain, _FAINTEST * request.least_peak) or 1.0


def _at_one_time(evaluation: "Evaluation", time: float) -> tuple[Array, Array, Array]:
    """Values, estimates and decimals, for each point and species in turn."""
    written = max(evaluation.digits + _SPARE_DIGITS, _DOUBLE_DIGITS)
    with evaluation:
        found = evaluation.at(time) if time < np.inf else evaluation.steady()
        texts = [value.str(written, radius=False) for value in found.values]
        errors = [float(error) for error in found.errors]
    pairs = zip(texts, errors, strict=True)
    decimals = [right_digits(text, error, evaluation.digits) for text, error in pairs]
    estimate = np.array(errors) + [half_unit(value) for value in decimals]
    return np.array([float(text) for text in texts]), estimate, np.array(decimals)

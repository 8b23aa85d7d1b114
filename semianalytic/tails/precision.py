"""Values to a fraction of themselves by multiple precision, with as many digits as each needs."""

import math
from dataclasses import replace

import numpy as np

from cases.model.fields import Array
from cases.model.request import Request

from ..digits.evaluation import Evaluation
from ..transform.column import Column
from .quadrature import Integrals

_LEAST_DECADE = -310  # below the least double: no value is sought beyond it
_SPARE_DIGITS = 3
_LEAST_MORE = 20  # digits in the next try, or as many again if that is more


def by_more_digits(
    request: Request, peak: float, wanted: Array, at_most: Array
) -> tuple[Integrals, int]:
    """The values at the request's one time, and the count of evaluations.

    `wanted` is the relative accuracy by point and species, or inf. `at_most` bounds their sizes.
    """
    time = float(request.moments[0])
    result = Integrals(
        np.zeros(wanted.shape), np.full(wanted.shape, np.inf), np.zeros(wanted.shape)
    )
    open_, evaluations = np.isfinite(wanted), 0
    for_fraction = _SPARE_DIGITS - math.log10(wanted.min())
    most = math.ceil(math.log10(peak) - _LEAST_DECADE + for_fraction)
    size = np.clip(at_most[open_].max(), 10.0**_LEAST_DECADE, peak)
    digits = math.ceil(math.log10(peak) - math.log10(size) + for_fraction) + _LEAST_MORE // 2

    while open_.any():
        rows = np.flatnonzero(open_.any(axis=1))
        part = replace(request, x=request.points[rows])
        evaluation = Evaluation(part, Column.of(part.model, part.points[-1], time), digits, peak)
        for whole, found in zip(result, _evaluated(evaluation, time), strict=True):
            whole[rows] = found.reshape(rows.size, -1)
        evaluations += evaluation.count
        open_ &= result.error > wanted * np.abs(result.values) / 2
        if digits >= most:
            break
        digits = min(digits + max(_LEAST_MORE, digits), most)
    return result, evaluations


def _evaluated(evaluation: Evaluation, time: float) -> Array:
    """Values, errors and exponents, for each point and species in turn."""
    rows = []
    with evaluation:
        found = evaluation.at(time) if time < np.inf else evaluation.steady()
        for value, error in zip(found.values, found.errors, strict=True):
            size = (abs(value) + error).mid()
            exponent = round(float(size.log())) if size else 0
            scale = type(size)(-exponent).exp()
            rows.append((float(value * scale), float(error * scale), exponent))
    return np.array(rows).T

"""The option `relative`: each value to a fraction of itself, and not only of the peak.

A value is kept if its estimate already allows. The next try is the contour through its saddle
point, and the last is multiple precision.
"""

import math
from dataclasses import replace
from decimal import MIN_EMIN, Context, Decimal
from functools import cached_property
from importlib.util import find_spec

import numpy as np

from cases import InputError
from cases.model.fields import Array
from cases.model.request import ROUNDING, Request
from cases.progress import counted

from ..inversion.rule import EPSILON
from ..problem import Outcome
from ..transform.column import Column
from .quadrature import Integrals
from .saddle import SaddleSolver
from .zeros import known_zeros

_TINY = np.finfo(float).tiny
_MARGIN = 4.0  # on the usual estimate, which is tried against the peak and not each value
_DROPPED = 1e-100  # of the input: the usual kernels drop smaller terms, and do not count them
_VALUES_AT_ONCE = 500
_DECIMAL = Context(prec=17, Emin=MIN_EMIN)

_LEAST_DECADE = -310  # below the least double: no value is sought beyond it
_SPARE_DIGITS = 3
_LEAST_MORE = 20  # digits in the next try, or as many again if that is more


def solve_relative(
    request: Request,
    usual: Outcome,
    relative: float,
    tolerance: float | None,
) -> Outcome:
    """The `usual` result, with each value to `relative` of itself and `tolerance` of the peak."""
    with np.errstate(all="ignore"):
        tails = _Tails(request, usual)
        wanted = np.full(tails.values.shape, relative)
        if tolerance:
            wanted = np.fmin(wanted, tolerance * tails.peak / np.abs(tails.values))
        if not tails.exact.all():
            tails.resolve(wanted)

        work = usual.work | {
            "inversion": ", ".join(tails.methods),
            "evaluations": tails.evaluations,
            "relative_estimate": request.as_asked(tails.relative_error),
        }
        complaint, remark = tails.complaint(wanted), None
        if complaint:
            complaint = f"{request.name}: with relative {relative:g}, {complaint}"
        if (underflowed := tails.underflowed).any():
            work["decimals"] = request.as_asked(tails.decimals())
            count = tails.in_words(underflowed)
            remark = f"{request.name}: {count} lie below {_TINY:.0e}, which a double holds as 0"
        return Outcome(*tails.as_doubles(), complaint, work, remark)


class _Tails:
    """Values and errors with axes (moment, point, species), both times exp(`exponent`)."""

    def __init__(self, request: Request, usual: Outcome) -> None:
        self.request, self.peak = request, request.peak(usual.values)
        at_start = (request.moments == 0)[:, None, None]
        zero = np.ones(usual.values.shape, dtype=bool)  # as a species is that nothing feeds
        if not at_start.all() and request.model.fed().any():
            zero[..., self.column.indices] = known_zeros(request, self.column)

        self.exact = zero | at_start
        self.values = np.where(zero & ~at_start, 0.0, np.nan_to_num(usual.values))
        self.error = np.where(self.exact, 0.0, _error_of_each(request, usual))
        self.exponent = np.zeros(self.values.shape)
        self.evaluations, self.methods, self.obstacle = usual.work["evaluations"], ["auto"], ""

    @cached_property
    def column(self) -> Column:
        request = self.request
        until = request.moments[np.isfinite(request.moments)].max(initial=0.0) or np.inf
        return Column.of(request.model, request.points[-1], until)

    @property
    def relative_error(self) -> Array:
        return np.where(self.exact, 0.0, _relative_error(self.values, self.error))

    def resolve(self, wanted: Array) -> None:
        """Solve again each value whose relative error is larger than `wanted`."""
        self._by_saddles(wanted)
        self._by_digits(wanted)

    def as_doubles(self) -> tuple[Array, Array]:
        """Values and absolute errors. One below the least double is 0, with that as its error."""
        values, error = Integrals(self.values, self.error, self.exponent).as_doubles()
        error = np.where(np.abs(values) < _TINY, np.maximum(error, _TINY), error)
        return np.where(self.underflowed, 0.0, values), np.where(self.exact, 0.0, error)

    def complaint(self, wanted: Array) -> str | None:
        """A sentence on the values that miss, although a double could hold them."""
        missed = (self.relative_error > wanted) & ~self.underflowed
        if not missed.any():
            return None
        reason = f"None is larger than {self._at_most()[missed].max():.1e}. {self.obstacle}"
        return f"{self.in_words(missed)} cannot be resolved. {reason}".strip()

    def in_words(self, chosen: Array) -> str:
        """How many values are chosen, and which is the first, as text for a message."""
        moment, point, species = np.argwhere(chosen)[0]
        request = self.request
        first = f"{request.model.species[species]} at x = {request.points[point]:g}"
        first += f", t = {request.moments[moment]:g}"
        return f"{chosen.sum():,} of {chosen.size:,} values (the first is {first})"

    def _at_most(self) -> Array:
        """An upper bound on the size of each true value."""
        values, error = Integrals(self.values, self.error, self.exponent).as_doubles()
        return np.abs(values) + error

    @property
    def underflowed(self) -> Array:
        return ~self.exact & (self._at_most() < _TINY)

    def decimals(self) -> Array:
        """The values, with those that a double cannot hold."""
        doubles = self.as_doubles()[0]
        result = np.array([Decimal(repr(value)) for value in doubles.ravel().tolist()])
        for index in np.flatnonzero(self.underflowed & (self.relative_error < 1)):
            factor = _DECIMAL.exp(Decimal(self.exponent.flat[index]))
            result[index] = _DECIMAL.multiply(Decimal(self.values.flat[index]), factor)
        return result.reshape(doubles.shape)

    def _by_saddles(self, wanted: Array) -> None:
        request = self.request
        open_ = (self.relative_error > wanted) & np.isfinite(request.moments)[:, None, None]
        solver = SaddleSolver(request, self.column, wanted.min())
        batches = []
        for own, species in enumerate(self.column.indices):
            times, points = np.nonzero(open_[..., species])
            for first in range(0, times.size, _VALUES_AT_ONCE):
                some = slice(first, first + _VALUES_AT_ONCE)
                batches.append((own, species, times[some], points[some]))
        for own, species, when, where in counted(batches):
            found = solver.solve(own, request.moments[when], request.points[where])
            self._keep_better((when, where, np.full(when.size, species)), found, "saddle")
        self.evaluations += solver.evaluations

    def _by_digits(self, wanted: Array) -> None:
        at_most = self._at_most()
        open_ = (self.relative_error > wanted) & ~self.underflowed
        moments = np.flatnonzero(open_.any(axis=(1, 2)))
        if moments.size and not find_spec("flint"):
            self.obstacle = "More precision needs the 'digits' extra"
            return
        for moment in counted(moments.tolist()):
            request = replace(self.request, t=self.request.moments[moment : moment + 1])
            own = np.where(open_[moment], wanted[moment], np.inf)
            try:
                found, evaluations = _by_more_digits(
                    request, self.peak or 1.0, own, at_most[moment]
                )
            except InputError as error:
                self.obstacle = f"In multiple precision, {error}"
                continue
            where, species = np.nonzero(open_[moment])
            place = np.full(where.size, moment), where, species
            self._keep_better(place, Integrals(*(each[where, species] for each in found)), "digits")
            self.evaluations += evaluations

    def _keep_better(
        self, place: tuple[Array, Array, Array], found: Integrals, method: str
    ) -> None:
        error = found.error + 2 * EPSILON * np.abs(found.values)
        better = np.log(error) + found.exponent < np.log(self.error[place]) + self.exponent[place]
        better &= error > 0
        if better.any() and method not in self.methods:
            self.methods.append(method)
        place = place[0][better], place[1][better], place[2][better]
        self.values[place], self.error[place] = found.values[better], error[better]
        self.exponent[place] = found.exponent[better]


def _error_of_each(request: Request, usual: Outcome) -> Array:
    """The usual estimate, widened until it can be held against each value."""
    own_peaks = np.abs(usual.values).max(axis=1, keepdims=True)
    own_peaks[np.isinf(request.moments)] = 0  # the steady estimate is for each value already
    error = _MARGIN * usual.estimate + ROUNDING * own_peaks
    return np.where(np.isnan(error), np.inf, np.maximum(error, _DROPPED * request.input_scale))


def _relative_error(values: Array, error: Array) -> Array:
    """The error over the least that the true value can be. Infinite if that is 0."""
    least = np.abs(values) - error
    return np.where(least > 0, error / least, np.inf)


def _by_more_digits(
    request: Request, peak: float, wanted: Array, at_most: Array
) -> tuple[Integrals, int]:
    """The values at the request's one time, and the count of evaluations.

    `wanted` is the relative accuracy by point and species, or inf. `at_most` bounds their sizes.
    """
    from ..digits.evaluation import Evaluation  # which needs flint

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
        for whole, found in zip(result, evaluation.scaled(time), strict=True):
            whole[rows] = found.reshape(rows.size, -1)
        evaluations += evaluation.count
        open_ &= result.error > wanted * np.abs(result.values) / 2
        if digits >= most:
            break
        digits = min(digits + max(_LEAST_MORE, digits), most)
    return result, evaluations

"""Fits every proposal to a result: all of them roughly, and then the best few closely.

The rough fit takes the grid's dispersion as linear, and drops a family once it stops gaining. The
close fit is by least squares, over the proposal's own number and that dispersion together.

A factor is first sought near 1. Unless something fits there, it is sought among the slips of units.
At last the best fit's factors are tried in every coefficient, since a larger R, a slower v and
another unit of time can give the very same values.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy.optimize import nnls

from cases import InputError
from cases.model.fields import Array

from ...differences import one_sided_jacobian
from ...least_squares import minimise
from . import grid_dispersion
from .candidate import SLIPS, Candidate, Family, Proposal
from .comparison import Comparison

_PROBE = 0.1  # of D: the extra dispersion that shows its effect
_MOST_EXTRA = 30.0  # times D, beside another cause
_ROUNDS, _FIRST_ROUNDS = 9, 2
# A family takes another step if that promises no more than this share of its misfit.
_GAIN, _SLIGHT_GAIN = 0.7, 0.95
_CLOSE, _HOPELESS = 3.0, 10.0  # times the least rough misfit
_UNHELPFUL = 0.7  # of the error: a proposal that leaves more is not fitted closely
_PROMISING = 0.3  # of the error, for a proposal that is dear to solve
_MOST_TAKEN = 0.15  # of D, that forward time steps are allowed to take away
_FOUND, _FOUND_OF_PEAK = 0.03, 0.005  # of the error, and of the peak: a misfit that ends the search
_RESEMBLES = 0.25  # of the file's own size: a smaller error has no far valley beyond a ridge
_FADED = 0.1  # of the misfit: a smaller change for each e-fold, if falling, will not close it
# Between two factors of a scan: the width of a narrow pulse, and less once it meets the file's.
_FINE, _FINEST = np.log(1.4), np.log(1.03)
_NEAR = np.log(2)  # the first search finds such a factor, if the file resembles the case
_FINALISTS, _FINALISTS_OF_A_CAUSE = 9, 3
# A cause that fits only beside a large grid dispersion is charged this share of that one's effect.
# Otherwise a slow v would be lost among its mimics: a large R, with just the dispersion to undo it.
_CHARGE = 0.03
_SLIGHT = 0.02  # of the misfit: the grid's dispersion is left out unless it gains this much
_CLOSELY: dict[str, Any] = {"tolerance": 1e-4, "step": 1e-3, "most_evaluations": 24}
EXACT = 1e-6  # a misfit that the solves cannot tell from none


class Fit(NamedTuple):
    """Sizes are root mean squares, as fractions of the peak.

    `candidate` is the mistake alone, and `smeared` has the grid's dispersion too. `effect` is what
    the first changes, `smearing` what the second does, and `remaining` what is left after both.
    `sharpened` is what would be left if the grid took a little dispersion away instead.
    """

    cause: str
    fitted: bool
    candidate: Candidate
    smeared: Candidate
    residuals: Array
    effect: float
    smearing: float
    sharpened: float

    @property
    def remaining(self) -> float:
        return float(norm(self.residuals))

    @property
    def score(self) -> float:
        return float(np.hypot(self.remaining, _CHARGE * self.smearing))


@dataclass(eq=False)
class _Entry:
    """A proposal, with its residuals at each number tried, and what `slopes` leave of them."""

    cause: str
    proposal: Proposal
    slopes: Array
    residuals: dict[float, Array]
    misfits: dict[float, float]

    def at(self, number: float) -> Candidate:
        return self.proposal.at(number) if isinstance(self.proposal, Family) else self.proposal

    @property
    def is_logarithm(self) -> bool:
        return isinstance(self.proposal, Family) and self.proposal.is_logarithm

    @property
    def best(self) -> float:
        return min(self.misfits, key=self.misfits.__getitem__)

    @property
    def misfit(self) -> float:
        return min(self.misfits.values(), default=np.inf)

    @property
    def has_moved(self) -> bool:
        return not isinstance(self.proposal, Family) or self.best != 0

    def secants(self) -> Array:
        """The slope from the best number to its nearest neighbour, both ways; or none."""
        best = self.best
        others = [number for number in self.residuals if number != best]
        if not others:
            return np.zeros((0, self.residuals[best].size))
        nearest = min(others, key=lambda number: abs(number - best))
        slope = (self.residuals[nearest] - self.residuals[best]) / (nearest - best)
        return np.array([slope, -slope])


class Search:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        self.slopes = self._slopes(comparison.unchanged, comparison.error)
        self.resembles = norm(comparison.error) < _RESEMBLES * norm(comparison.observed)

    def fits(self, proposals: Iterable[tuple[str, Proposal]], grid_cause: str) -> list[Fit]:
        """The likeliest few, from pairs of a cause and a proposal. `grid_cause` is among them."""
        entries = [
            self._entered(cause, proposal, cause == grid_cause) for cause, proposal in proposals
        ]
        families = [entry for entry in entries if isinstance(entry.proposal, Family)]
        factors = [entry for entry in families if entry.is_logarithm]
        self._raced(families, entries)
        least = min(entry.misfit for entry in entries)
        if least > min(_FOUND * float(norm(self.comparison.error)), _FOUND_OF_PEAK):
            for entry, sign in product(factors, (1, -1)):
                self._scan_slips(entry, sign)
            self._raced(factors, entries)
        finalists = self._finalists(entries, grid_cause)
        if finalists and finalists[0].cause == grid_cause:
            self._settle(finalists[0])
        fits = [self._fitted_closely(entry) for entry in finalists]
        return fits and fits + self._twins(min(fits, key=lambda fit: fit.score), factors)

    def fit_of(self, cause: str, family: Family) -> Fit | None:
        """One family beside the grid's dispersion, unless its scan shows little promise."""
        entry = self._entered(cause, family, False)
        error = self.comparison.error
        promised = _least(error, np.vstack([entry.slopes, entry.secants()]))[1]
        return self._fitted_closely(entry) if promised < _PROMISING * norm(error) else None

    def _entered(self, cause: str, proposal: Proposal, is_dispersion: bool) -> _Entry:
        entry = _Entry(cause, proposal, self.slopes[:0] if is_dispersion else self.slopes, {}, {})
        if isinstance(proposal, Family):
            self._record(entry, 0.0, self.comparison.error)
        for number in proposal.scan if isinstance(proposal, Family) else (0.0,):
            self._record(entry, number, self.comparison.residuals(entry.at(number)))
        return entry

    def _record(self, entry: _Entry, number: float, residuals: Array | None) -> bool:
        if residuals is None:
            return False
        entry.residuals[number] = residuals
        entry.misfits[number] = _least(residuals, entry.slopes)[1]
        return True

    def _tried(self, entry: _Entry, number: float) -> bool:
        """Whether a family has residuals at this number, which is solved for if it is new."""
        assert isinstance(entry.proposal, Family)
        low, high = entry.proposal.bounds
        if number not in entry.residuals and low <= number <= high:
            self._record(entry, number, self.comparison.residuals(entry.at(number)))
        return number in entry.residuals

    def _raced(self, racing: list[_Entry], entries: list[_Entry]) -> None:
        """Steps each family that is `racing` for as long as it gains on the best `entries`."""
        for done in range(_ROUNDS):
            least = min(entry.misfit for entry in entries)
            racing = [entry for entry in racing if self._stepped(entry, least, done)]

    def _twins(self, best: Fit, factors: list[_Entry]) -> list[Fit]:
        """Fits of the causes that come near the best with one of its factors, either way up.

        They all start from that one factor, so that none stands out merely by converging further.
        """
        numbers = _logarithms(best.candidate, self.comparison.unchanged)
        numbers = {number for number in numbers if number > (_NEAR if self.resembles else 0)}
        numbers |= {-number for number in numbers}
        for entry, number in product(factors, numbers):
            self._tried(entry, number)
        limit = _CLOSE * max(best.remaining + best.smearing, EXACT)
        limit = min(limit, _UNHELPFUL * float(norm(self.comparison.error)))
        found: dict[str, _Entry] = {}
        for entry in sorted(factors, key=lambda entry: entry.misfit):
            if entry.best in numbers and entry.misfit <= limit:
                found.setdefault(entry.cause, entry)
        has_twin = bool(found.keys() - {best.cause})
        return [self._fitted_closely(entry) for entry in found.values() if has_twin]

    def _scan_slips(self, entry: _Entry, sign: int) -> None:
        """Ever larger factors, or ever smaller, for as long as they may lead to the file."""
        error = norm(self.comparison.error)
        last, fastest = 0.0, 0.0
        for number in sign * np.log([2, *SLIPS]):
            if not self._tried(entry, number):
                return
            self._scan_between(entry, last, number)
            here, before = entry.residuals[number], entry.residuals[last]
            if norm(here) > (norm(before) + EXACT if self.resembles else _HOPELESS * error):
                return
            pace = float(norm(here - before)) / abs(number - last)
            if pace < min(_FADED * float(norm(here)), fastest / 2 - EXACT):
                return
            last, fastest = number, max(fastest, pace)

    def _scan_between(self, entry: _Entry, first: float, second: float) -> None:
        """A pulse may have passed the file's, if it moved further than either end is from that."""
        ends = entry.residuals[first], entry.residuals[second]
        middle = (first + second) / 2
        nearer, further = sorted(float(norm(end)) for end in ends)
        finest = _FINEST if nearer < _SLIGHT_GAIN * norm(self.comparison.observed) else _FINE
        may_have_passed = norm(ends[0] - ends[1]) > _GAIN * further
        if may_have_passed and abs(first - second) > finest and self._tried(entry, middle):
            self._scan_between(entry, first, middle)
            self._scan_between(entry, middle, second)

    def _stepped(self, entry: _Entry, least: float, done: int) -> bool:
        """One step of the secant method, if it is worth a solve."""
        assert isinstance(entry.proposal, Family)
        best = entry.best
        others = [number for number in entry.residuals if number != best]
        if not others or entry.misfit < EXACT:
            return False
        slopes = np.vstack([entry.slopes, entry.secants()])
        (*_, up, down), promised = _least(entry.residuals[best], slopes)
        lenient = done < _FIRST_ROUNDS or entry.misfit < _CLOSE * least
        if promised > (_SLIGHT_GAIN if lenient else _GAIN) * entry.misfit:
            return False

        # Short of any number that is known to be worse, and not far beyond those tried.
        beyond = [abs(number - best) for number in others if (number - best) * (up - down) > 0]
        reach = 0.9 * min(beyond) if beyond else max(2 * abs(best), 1.0)
        number = float(np.clip(best + np.clip(up - down, -reach, reach), *entry.proposal.bounds))
        return number not in entry.residuals and self._tried(entry, number)

    def _settle(self, entry: _Entry) -> None:
        """Fit a dispersion alone first, or the grid's own would take up what it has yet to gain."""
        if not isinstance(entry.proposal, Family):
            return
        with suppress(InputError):
            found = minimise(
                lambda numbers: self.comparison.residuals(entry.at(numbers[0])),
                entry.best,
                *entry.proposal.bounds,
                scale=1,
                **_CLOSELY,
            )
            number = float(found.parameters[0])
            entry.residuals[number] = found.residuals
            entry.misfits[number] = 0.0  # so that it is the best

    def _finalists(self, entries: list[_Entry], grid_cause: str) -> list[_Entry]:
        ranked = sorted(entries, key=lambda entry: entry.misfit)
        limit = min(
            _HOPELESS * max(ranked[0].misfit, EXACT), _UNHELPFUL * norm(self.comparison.error)
        )
        chosen = [entry for entry in ranked if entry.cause == grid_cause][:1]
        likely = [entry for entry in ranked if entry.misfit <= limit and entry.has_moved]
        for most in range(1, _FINALISTS_OF_A_CAUSE + 1):  # so that one cause crowds out no other
            for entry in likely:
                has_room = sum(other.cause == entry.cause for other in chosen) < most
                if has_room and len(chosen) < _FINALISTS and entry not in chosen:
                    chosen.append(entry)
        return chosen

    def _slopes(self, candidate: Candidate, residuals: Array) -> Array:
        """Of the residuals, with each form of the grid's dispersion."""
        forms = grid_dispersion.forms(candidate.model)

        def smeared(amounts: Array) -> Array | None:
            if (amounts < 0).any():
                return None
            return self.comparison.residuals(grid_dispersion.smeared(candidate, forms, amounts))

        none = np.zeros(len(forms))
        return one_sided_jacobian(smeared, none, residuals, none + _PROBE).T

    def _fitted_closely(self, entry: _Entry) -> Fit:
        comparison = self.comparison
        start = entry.at(entry.best)
        slopes = self._slopes(start, entry.residuals[entry.best])
        forms, amounts = _useful_forms(entry, grid_dispersion.forms(start.model), slopes)
        charges = _CHARGE * norm(amounts.slopes, axis=1)
        own = [(entry.best, *entry.proposal.bounds)] if isinstance(entry.proposal, Family) else []

        def parts(numbers: Array) -> tuple[Candidate, Candidate]:
            candidate = entry.at(numbers[0] if own else 0.0)
            return candidate, grid_dispersion.smeared(candidate, forms, numbers[len(own) :])

        def charged(numbers: Array) -> Array | None:
            found = comparison.residuals(parts(numbers)[1])
            return None if found is None else np.append(found, charges @ numbers[len(own) :])

        numbers, residuals = np.array([entry.best] * len(own)), entry.residuals[entry.best]
        if free := own + [(amount, 0, _MOST_EXTRA) for amount in amounts.start]:
            with suppress(InputError):  # nothing near the start can be solved
                found = minimise(charged, *np.transpose(free), scale=1, **_CLOSELY)
                numbers, residuals = found.parameters, found.residuals[:-1]
        if numbers.size < len(free):
            forms = forms[:0]
        candidate, smeared = parts(numbers)
        mistake = candidate._replace(added=candidate.added[:1])
        alone = comparison.residuals(mistake, blank=np.nan)  # leaving a value out explains nothing
        alone = residuals if alone is None else alone
        effect = float(norm(np.nan_to_num(alone - comparison.error)))
        is_smeared = len(forms) or len(candidate.added) > 1
        smearing = float(norm(np.nan_to_num(residuals - alone))) if is_smeared else 0.0
        sharpened = np.inf if len(forms) else _sharpened(residuals, slopes, entry.secants())
        return Fit(
            entry.cause, bool(own), candidate, smeared, residuals, effect, smearing, sharpened
        )


def _logarithms(candidate: Candidate, unchanged: Candidate) -> set[float]:
    """Of a candidate's largest factor on each of v, D, R, M, the times, x^2 or the values."""
    readout = candidate.readout
    found = [np.log([readout.t_scale, readout.x_scale**2, readout.c_scale])]
    for name in ("velocity", "dispersion", "retardation", "matrix"):
        logarithms = np.log(getattr(candidate.model, name) / getattr(unchanged.model, name))
        found.append(logarithms[np.isfinite(logarithms)])
    return {round(float(np.abs(each).max(initial=0)), 9) for each in found}


class _Amounts(NamedTuple):
    start: Array
    slopes: Array


def _useful_forms(entry: _Entry, forms: Array, slopes: Array) -> tuple[Array, _Amounts]:
    """The forms of the grid's dispersion that a linear fit takes up, beside this proposal."""
    residuals, own = entry.residuals[entry.best], entry.secants()
    charges = np.append(_CHARGE * norm(slopes, axis=1), np.zeros(len(own)))
    columns = np.column_stack([np.vstack([slopes, own]), charges])
    amounts, with_forms = _least(np.append(residuals, 0), columns)
    amounts = np.minimum(amounts[: len(forms)], _MOST_EXTRA / 2)
    useful = (amounts > 0) & (with_forms < (1 - _SLIGHT) * _least(residuals, own)[1])
    return forms[useful], _Amounts(amounts[useful], slopes[useful])


def _sharpened(residuals: Array, slopes: Array, own: Array) -> float:
    amounts, left = _least(residuals, np.vstack([-slopes, own]))
    return left if 0 < amounts[: len(slopes)].sum() <= _MOST_TAKEN else np.inf


def _least(residuals: Array, slopes: Array) -> tuple[Array, float]:
    """How far to go along each slope, but not backwards, and the misfit that is then left."""
    if not len(slopes):
        return np.zeros(0), float(norm(residuals))
    sizes = norm(slopes, axis=1)
    sizes[sizes == 0] = 1
    amounts, left = nnls((slopes / sizes[:, None]).T, -residuals)
    return amounts / sizes, float(left)

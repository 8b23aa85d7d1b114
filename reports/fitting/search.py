"""The search for the least sum of squares, from the given start and from several others."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtri

from cases import InputError
from cases.model.fields import Array

from ..differences import Derivatives, derivatives, typical_sizes
from ..least_squares import Residuals, minimise
from .parameters import Parameters
from .starts import Starts
from .uncertainty import CONFIDENCE, Uncertainty

_TOLERANCE = 1e-10  # on the sum of squares, which leaves about five digits of the parameters
_STEP = 1e-6  # of a parameter, for one-sided differences: the root of the solver's error
_MOST_ROUNDS = 3
_RESCALING = 10.0  # a parameter whose size changes by this factor gets a new round
_EXACT = 1e-7  # of the data's norm: residuals this small are rounding
_UNCHANGED = 1e-6  # of that norm: what moving a parameter onto its bound may change
_MOST_OFFSET = 0.1  # standard errors that a Gauss-Newton step may still move a converged fit
_POOR = 0.2  # of the data's norm: residuals this large suggest a local minimum
_MOST_BATCHES = 4  # of further starts. Any after the first are for a doubtful fit
_BETTER = 0.05  # of the misfit, over the number of values: 0.1 in chi squared. Less is a tie
_DISTINCT = 0.01  # of a parameter's size: the least distance between two minima
# How far a rough descent may stop above its minimum: a share of the misfit, and of the data's norm.
_ROUGH_SHARE, _ROUGH_FLOOR = 0.05, 1e-3


@dataclass(frozen=True, eq=False)
class Estimate:
    """`on_bound` is -1 on a lower bound, 1 on an upper one, and otherwise 0.

    A bound may be the user's, or the last value that the case can take. `rivals` are other
    minima that the data do not rule out, by rising misfit.
    """

    values: Array
    residuals: Array
    converged: bool
    on_bound: Array
    uncertainty: Uncertainty
    sizes: Array
    from_further_start: bool = False
    rivals: tuple["Estimate", ...] = ()

    @property
    def misfit(self) -> float:
        return float(np.linalg.norm(self.residuals))

    @property
    def margin(self) -> Array:
        """Half the width of each linearised interval."""
        return self.uncertainty.student_t * self.uncertainty.standard_error

    @property
    def intervals(self) -> tuple[Array, Array]:
        """The linearised ones, stretched to the far end of that of any rival outside them."""
        lower, upper = self.values - self.margin, self.values + self.margin
        for rival in self.rivals:
            side = self.excludes(rival.values) * np.sign(rival.values - self.values)
            margin = np.fmax(rival.margin, 0)
            lower = np.where(side < 0, np.minimum(lower, rival.values - margin), lower)
            upper = np.where(side > 0, np.maximum(upper, rival.values + margin), upper)
        return lower, upper

    @property
    def standard_errors(self) -> Array:
        """The linearised ones, or as much as reaches the far end of a stretched interval."""
        if not self.rivals:
            return self.uncertainty.standard_error
        reach = np.abs(np.array(self.intervals) - self.values).max(axis=0)
        return reach / self.uncertainty.student_t

    def excludes(self, values: Array) -> Array:
        """For each parameter, whether that value lies outside its linearised interval."""
        return np.abs(values - self.values) > np.maximum(self.margin, _DISTINCT * self.sizes)


@dataclass(frozen=True, eq=False)
class Search:
    """`norm` is that of the data. With `most_evaluations` there is one search only."""

    residuals: Residuals
    free: Parameters
    norm: float
    most_evaluations: int | None = None

    def best(self) -> Estimate:
        minima = [best := self._from(self.free.start)]
        if self.most_evaluations:
            return best
        starts = Starts.around(self.residuals, self.free, self.norm)
        for batch in range(_MOST_BATCHES):
            errors = best.uncertainty.standard_error
            for values, misfit in starts.rough_minima(batch, best.values, errors):
                if self._is_promising(values, misfit, minima):
                    with suppress(InputError):  # it is at the edge of what can be solved
                        minima.append(replace(self._from(values), from_further_start=True))
            if not self._is_doubtful(best := self._lowest(minima)):
                break
        rivals: list[Estimate] = []
        for other in sorted(minima, key=lambda one: one.misfit):
            is_new = all(one.excludes(other.values).any() for one in (best, *rivals))
            if is_new and other.misfit < self._ruled_out(best):
                rivals.append(other)
        return replace(best, rivals=tuple(rivals))

    def _lowest(self, minima: Sequence[Estimate]) -> Estimate:
        """Of those that fit alike, the first that has converged."""
        least = min(one.misfit for one in minima)
        alike = [one for one in minima if not self._improves(least, one)]
        return max(alike, key=lambda one: one.converged)

    def _improves(self, misfit: float, estimate: Estimate) -> bool:
        share = _BETTER / estimate.residuals.size
        return misfit < (1 - share) * estimate.misfit - _EXACT * self.norm

    def _is_promising(self, values: Array, misfit: float, minima: Sequence[Estimate]) -> bool:
        """Whether a rough descent may lead to a lower minimum, or to a rival not yet known."""
        best = self._lowest(minima)
        is_close = misfit < (1 + _ROUGH_SHARE) * self._ruled_out(best) + _ROUGH_FLOOR * self.norm
        is_new = all(one.excludes(values).any() for one in minima if one.converged)
        return self._improves(misfit, best) or (is_close and is_new)

    def _is_doubtful(self, estimate: Estimate) -> bool:
        if estimate.misfit < _EXACT * self.norm:
            return False
        # A parameter that has run off to where it matters little has an error larger than itself.
        vague = estimate.uncertainty.standard_error > np.abs(estimate.values)
        poor = estimate.misfit > _POOR * self.norm
        return bool(poor or not estimate.converged or vague.any() or estimate.on_bound.any())

    def _ruled_out(self, best: Estimate) -> float:
        """The misfit at the edge of the joint 95% region: SSQ (1 + p F / (n - p))."""
        freedom = max(best.uncertainty.degrees_of_freedom, 1)
        rank = max(best.residuals.size - freedom, 1)
        excess = rank * fdtri(rank, freedom, CONFIDENCE) / freedom
        return float(best.misfit * np.sqrt(1 + excess) + _EXACT * self.norm)

    def _from(self, start: Array) -> Estimate:
        values, sizes = start, typical_sizes(self.residuals, start, self.norm)
        for _ in range(1 if self.most_evaluations else _MOST_ROUNDS):
            found = minimise(
                self.residuals,
                values,
                self.free.lower,
                self.free.upper,
                scale=sizes,
                tolerance=_TOLERANCE,
                step=_STEP,
                most_evaluations=self.most_evaluations,
            )
            values, before = found.parameters, sizes
            sizes = typical_sizes(self.residuals, values, self.norm)
            if not found.converged or (np.abs(np.log(sizes / before)) < np.log(_RESCALING)).all():
                break
        return self._assessed(values, found.residuals, sizes, found.converged)

    def _assessed(self, values: Array, residuals: Array, sizes: Array, stopped: bool) -> Estimate:
        """SciPy also stops when its steps fail, so the gradient must confirm a minimum."""
        slopes = derivatives(self.residuals, values, sizes)
        uncertainty = Uncertainty.of(slopes, residuals, sizes, self.norm)
        on_bound = np.where(uncertainty.no_effect, 0, self._on_bound(residuals, slopes))
        inside = on_bound == 0
        offset = 0.0
        if inside.any():
            unbounded = Derivatives(*(array[..., inside] for array in slopes))
            basis = Uncertainty.of(unbounded, residuals, sizes[inside], self.norm).basis
            offset = float(np.linalg.norm(basis.T @ residuals))
        deviation = np.linalg.norm(residuals) / np.sqrt(max(uncertainty.degrees_of_freedom, 1))
        converged = stopped and offset <= max(_MOST_OFFSET * deviation, _EXACT * self.norm)
        # SciPy stays just inside a bound, and lets a parameter with no effect drift.
        reasons = [on_bound < 0, on_bound > 0, uncertainty.no_effect]
        targets = np.select(reasons, [self.free.lower, self.free.upper, self.free.start], np.nan)
        values, residuals = self._moved_to(targets, values, residuals)
        return Estimate(values, residuals, bool(converged), on_bound, uncertainty, sizes)

    def _on_bound(self, residuals: Array, slopes: Derivatives) -> Array:
        """A parameter is on a bound that its differences meet, if the residuals push it there."""
        lengths = np.linalg.norm(slopes.jacobian, axis=0)
        push = -slopes.blocked * (residuals @ slopes.jacobian)
        return np.where(push >= -_EXACT * self.norm * lengths, slopes.blocked, 0)

    def _moved_to(self, targets: Array, values: Array, residuals: Array) -> tuple[Array, Array]:
        """Each parameter goes to its target, if it has a finite one and the fit stays as it is."""
        for index in np.flatnonzero(np.isfinite(targets)):
            trial = values.copy()
            trial[index] = targets[index]
            there = self.residuals(trial)
            if there is not None and np.linalg.norm(there - residuals) < _UNCHANGED * self.norm:
                values, residuals = trial, there
        return values, residuals

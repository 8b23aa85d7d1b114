"""Further starts for a fit, and a rough descent from each.

All work in decades from the given start, so a parameter keeps its sign, and cannot run off to where
it has no effect.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cases import InputError
from cases.model.fields import Array

from ..differences import typical_sizes
from ..least_squares import Residuals, minimise
from .parameters import Parameters

_DECADES = 2.0  # either way from the start
_CROWDING = 1.5  # the power that puts half the trials within a factor of five of the start
_TRIALS = 8  # for each parameter. With more, the best are all alike: a store that does nothing
_APART = 0.5  # decades between two starts, in some parameter
_TOLERANCE = 1e-2  # on the sum of squares
_STEPS, _HELD_STEPS = 15, 5  # at most, of a descent with all parameters and with one held


@dataclass(frozen=True, eq=False)
class Starts:
    """`centre` is the given start, with none at 0. `lower` and `upper` are in decades from it."""

    residuals: Residuals
    free: Parameters
    centre: Array
    lower: Array
    upper: Array

    @classmethod
    def around(cls, residuals: Residuals, free: Parameters, norm: float) -> "Starts":
        sizes = np.where(free.upper > 0, 1, -1) * typical_sizes(residuals, free.start, norm)
        centre = np.where(free.start != 0, free.start, np.clip(sizes, free.lower, free.upper))
        factors = np.sort([free.lower / centre, free.upper / centre], axis=0)
        lower, upper = np.log10(np.clip(factors, 10**-_DECADES, 10**_DECADES))
        return cls(residuals, free, centre, lower, upper)

    def rough_minima(self, batch: int, best: Array, errors: Array) -> list[tuple[Array, float]]:
        """The values and the misfit at which each descent of a batch ends, by rising misfit.

        `best` are the values of the best fit so far, and `errors` their standard errors.
        """
        starts = [*self._screened(batch), *self._along_valley(batch, best, errors)]
        everything = np.ones(best.size, dtype=bool)
        ends = [self._descent(start, everything, _STEPS) for start in starts]
        return sorted(((self._values(end), misfit) for end, misfit in ends), key=lambda end: end[1])

    def _screened(self, seed: int) -> list[Array]:
        """The best trials of a Latin hypercube that lie apart: as many as there are parameters."""
        count, generator = self.centre.size, np.random.default_rng(seed)
        strata = generator.permuted(np.tile(np.arange(_TRIALS * count)[:, None], count), axis=0)
        spread = 2 * (strata + generator.random(strata.shape)) / len(strata) - 1
        trials = np.where(spread < 0, self.lower, self.upper) * np.abs(spread) ** _CROWDING
        starts: list[Array] = []
        for trial in sorted(trials, key=self._misfit):
            if all(np.abs(trial - other).max() > _APART for other in starts):
                starts.append(trial)
        return starts[:count]

    def _along_valley(self, rank: int, best: Array, errors: Array) -> Iterator[Array]:
        """The least certain parameter a decade either way, with the others fitted to it.

        Dispersion and a fast exchange spread a front alike, so their minima lie along one valley.
        The narrower is seldom reached from outside it. `rank` passes on to the next least certain.
        """
        with np.errstate(all="ignore"):
            doubt = errors / np.abs(best)
            here = np.where((doubt < 1) & (best / self.centre > 0), np.log10(best / self.centre), 0)
        held = np.arange(best.size) == np.argsort(-doubt)[rank % best.size]
        for side in (-1, 1):
            start = np.clip(here + side * held, self.lower, self.upper)
            yield start if held.all() else self._descent(start, ~held, _HELD_STEPS)[0]

    def _descent(self, start: Array, moving: Array, steps: int) -> tuple[Array, float]:
        """Where it ends, and the misfit there."""

        def whole(part: Array) -> Array:
            decades = start.copy()
            decades[moving] = part
            return decades

        try:
            end = minimise(
                lambda part: self.residuals(self._values(whole(part))),
                start[moving],
                self.lower[moving],
                self.upper[moving],
                scale=1,
                tolerance=_TOLERANCE,
                most_evaluations=steps * (int(moving.sum()) + 1),
            )
        except InputError:  # the case refuses the start
            return start, np.inf
        return whole(end.parameters), float(np.linalg.norm(end.residuals))

    def _values(self, decades: Array) -> Array:
        return np.clip(self.centre * 10**decades, self.free.lower, self.free.upper)

    def _misfit(self, decades: Array) -> float:
        found = self.residuals(self._values(decades))
        return np.inf if found is None else float(np.linalg.norm(found))

"""One case on a series of grids, with spacings h and errors e.

observed order       ln(e1 / e2) / ln(h1 / h2)
extrapolated values  c2 + (c2 - c1) / ((h1 / h2)^2 - 1)
"""

import math
from dataclasses import dataclass

from cases import Case

from ..records import Row
from ..reference import Reference, distance
from ..verdicts import observed_order
from ..work import Outcome

MOST_NODES = 2_000_000  # a larger count is refused before any work, as it would exhaust the memory
LOOSER = 10  # times the time tolerance, for the run that shows the size of the time error
_TIME_ERROR_GAIN = 5  # the least by which that run's time error is taken to be larger
_ROUNDING = 1e-13  # of the peak
# Within these multiples of the floor, an error is marked as set by it and not by the spacing.
_NEAR_FLOOR = 10
_EXTRAPOLATION_NEAR_FLOOR = 3


@dataclass(frozen=True)
class Refinement:
    """An outcome for each count of nodes, coarsest first. `looser` repeats the coarsest grid."""

    case: Case
    truth: Reference
    nodes: list[int]
    outcomes: list[Outcome]
    looser: Outcome

    def floor(self) -> float:
        """What a finer grid cannot remove: the time error, the reference's error, or rounding."""
        usual, looser = self.outcomes[0].values, self.looser.values
        time_error = 0.0
        if usual is not None and looser is not None:
            time_error = distance(usual, looser) / self.truth.peak / _TIME_ERROR_GAIN
        if not math.isfinite(time_error):
            time_error = 0.0
        return max(time_error, self.truth.accuracy, _ROUNDING)

    def rows(self) -> list[Row]:
        floor = self.floor()
        return [self._row(index, floor) for index in range(len(self.nodes))]

    def _row(self, index: int, floor: float) -> Row:
        outcome = self.outcomes[index]
        error = self.truth.error(outcome.values)
        order, extrapolated = self._against_coarser(index) if index else (None, None)
        at_floor = error is not None and error < _NEAR_FLOOR * floor
        extrapolated_at_floor = (
            extrapolated is not None and extrapolated < _EXTRAPOLATION_NEAR_FLOOR * floor
        )
        remark = ""
        if at_floor:
            remark = "at the floor"
        elif extrapolated_at_floor:
            remark = "extrapolation at the floor"
        return {
            "case": self.case.name,
            "nodes": self.nodes[index],
            "error": error,
            "order": order,
            "extrapolated_error": extrapolated,
            "floor": at_floor,
            "extrapolated_floor": extrapolated_at_floor,
            "reason": outcome.reason or remark,
            "reference": str(self.truth),
        }

    def _against_coarser(self, index: int) -> tuple[float | None, float | None]:
        """The observed order, and the error of the extrapolated values."""
        coarse, fine = self.outcomes[index - 1].values, self.outcomes[index].values
        if coarse is None or fine is None:
            return None, None
        coarse_error = self.truth.error(coarse) or 0.0
        fine_error = self.truth.error(fine) or 0.0
        ratio = (self.nodes[index] - 1) / (self.nodes[index - 1] - 1)
        if (order := observed_order(coarse_error, fine_error, ratio)) is None:
            return None, None
        extrapolated = fine + (fine - coarse) / (ratio**2 - 1)
        return order, self.truth.error(extrapolated)

"""The sizes that the solver's tolerances refer to. A brief or thin input counts once diluted."""

from dataclasses import dataclass

from cases.model.fields import Array
from cases.model.request import Request, largest

_BRIEF = 0.1  # an input that is diluted to less than this share counts as brief or thin
_RESOLVED = 3.0  # errors; a peak above that is known to be more than zero


@dataclass(frozen=True)
class Scale:
    """`unit` is a typical concentration, and `size` the same in the units of the quantity."""

    unit: float
    size: float
    least_peak: float
    brief: bool = False

    @classmethod
    def of(cls, request: Request) -> "Scale":
        strongest = request.input_concentration or 1.0
        unit = request.diluted_concentration or strongest
        per_concentration = request.input_scale / strongest or 1.0
        brief = unit < _BRIEF * strongest
        return cls(unit, unit * per_concentration, request.least_peak, brief)

    def peak(self, values: Array) -> float:
        return max(largest(values), self.least_peak)

    def unit_for(self, values: Array) -> float:
        """The unit, lowered in step with a peak that is below the input."""
        return self.unit * min(1.0, self.peak(values) / self.size or 1.0)

    def lowered(self, values: Array, error: float) -> "Scale | None":
        """The scale of a result's own peak, if a brief or thin input set the floor above it.

        The diluted size is too high where most of a deposit leaves through the end next to it, or
        where two pulses cancel.
        """
        peak = largest(values)
        if not (self.brief and _RESOLVED * error < peak < self.least_peak):
            return None
        return Scale(self.unit * peak / self.size, peak, peak - error)

"""One result beside its reference."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cases.model.fields import Array

from ..standard import Grade, Standard
from ..verdicts import FAIL, NOT_TESTED, ROUNDED, overall
from .sampling.point_values import Expected
from .sampling.sites import Sites

_LEAST_OWN_PEAK = 1e-6  # of the peak, for a species' own where no verdict is asked for


@dataclass(frozen=True, eq=False)
class GradedResult:
    """`grades` has one for each species that the result holds, in the order of `sites.samples`."""

    name: str
    sites: Sites
    expected: Expected
    standard: Standard
    grades: list[Grade]

    @property
    def verdict(self) -> str:
        """No species' pass makes up for another's error, even if rounding may explain that."""
        verdict = overall(grade.verdict for grade in self.grades)
        return NOT_TESTED if self.is_rounded and verdict != FAIL else verdict

    @property
    def is_rounded(self) -> bool:
        return any(grade.reason == ROUNDED for grade in self.grades)

    @cached_property
    def truths(self) -> list[Array]:
        """The reference's values, for each species."""
        return self.sites.split(self.expected.values)

    @cached_property
    def not_finite(self) -> list[int]:
        """How many values are NaN or infinite, for each species."""
        return [int((~np.isfinite(samples.value)).sum()) for samples in self.sites.samples]

    def passes(self, grade: Grade) -> bool:
        """Where no verdict is asked for, only values that are absurd for the input do not pass."""
        standard = self.standard
        if standard.asks_for_verdict:
            return grade.verdict != FAIL and self.verdict != NOT_TESTED
        peak = standard.peak or self.expected.source_peak
        if standard.per_species:
            peak = max(grade.largest_true, _LEAST_OWN_PEAK * peak)
        allowed = standard.tolerance * (peak or 1.0)
        return grade.error <= allowed and grade.doubt <= allowed

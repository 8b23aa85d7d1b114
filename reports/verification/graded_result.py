"""One result beside its reference."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cases.model.fields import Array

from ..standard import Grade, Standard
from ..verdicts import FAIL, NOT_ASKED, NOT_TESTED, ROUNDED, overall, passed
from .sampling.point_values import Expected
from .sampling.sites import Sites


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
        """A species that is not tested is excused if another is, or if no verdict is asked for."""
        is_tested = self.verdict != NOT_TESTED and self.standard.asks_for_verdict
        return passed(grade.verdict, excused=is_tested or grade.reason == NOT_ASKED)

"""What a fit says of itself. Only a failure to converge, or to take a logarithm, fails it."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..records import Check
from .parameters import Parameters
from .search import Estimate

# Fixing one of such a pair would cut the other's standard error by a factor of seven or more.
_HIGH_CORRELATION = 0.99


class Finding(NamedTuple):
    """`label` goes into the rows of the parameters that it concerns."""

    name: str
    detail: str
    label: str
    concerns: Sequence[int]

    @property
    def check(self) -> Check:
        return Check(self.name, False, self.detail, binding=False)


def convergence_check(estimate: Estimate, solves: int, one_start: bool) -> Check:
    if not estimate.converged:
        detail = (
            f"the fit did not converge in {solves:,} solves, so its values are not a minimum; "
            "try other starts, bounds or fewer parameters"
        )
        return Check("convergence", False, detail)
    if estimate.uncertainty.no_effect.all():
        detail = "the fit did not converge, since no parameter moves it; try other starts"
        return Check("convergence", False, detail)
    detail = f"converged in {solves:,} solves"
    if estimate.from_further_start:
        detail += ", from another start than the one given, which led to a worse fit"
    if one_start:
        detail += "; with a limit on the solves no other start is tried, so another may fit better"
    return Check("convergence", True, detail)


def findings(free: Parameters, estimate: Estimate) -> Iterator[Finding]:
    names, uncertainty = free.names, estimate.uncertainty
    if (count := estimate.residuals.size) <= len(names):
        detail = (
            f"there are no more values ({count}) than parameters ({len(names)}), "
            "so the fit tests nothing and its errors are unknown"
        )
        yield Finding("too few data", detail, "too few data", range(len(names)))
    for rival in estimate.rivals:
        values = [f"{name} = {value:.6g}" for name, value in free.named(rival.values).items()]
        detail = (
            f"the data do not rule out {_listed(values)}, with a sum of squares of "
            f"{rival.misfit**2:.6g} against {estimate.misfit**2:.6g}. "
            "Bounds or other data can settle which holds"
        )
        differing = np.flatnonzero(estimate.excludes(rival.values)).tolist()
        yield Finding("another minimum", detail, "another minimum", differing)
    for index in np.flatnonzero(uncertainty.no_effect).tolist():
        detail = (
            f"{names[index]} has no effect on the fitted values, so the data cannot determine it"
        )
        yield Finding("no effect", detail, "no effect", [index])
    for group in uncertainty.inseparable:
        detail = (
            f"the data cannot separate {_listed([names[index] for index in group])}: "
            "other values fit equally well. Fix one of them, or add other data"
        )
        yield Finding("separation", detail, "cannot be separated", group)
    for first, second in combinations(range(len(names)), 2):
        if abs(correlation := uncertainty.correlation[first, second]) > _HIGH_CORRELATION:
            detail = (
                f"the data cannot separate {names[first]} and {names[second]} well: "
                f"their correlation is {correlation:.4f}"
            )
            yield Finding("separation", detail, "highly correlated", [first, second])
    for index in np.flatnonzero(estimate.on_bound).tolist():
        side = "upper" if estimate.on_bound[index] > 0 else "lower"
        detail = (
            f"{names[index]} ends on its {side} bound, at {estimate.values[index]:.6g}; "
            "the standard errors and intervals ignore the bound"
        )
        yield Finding("bound", detail, f"on its {side} bound", [index])


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

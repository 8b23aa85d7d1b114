"""Which cause, if any, explains a disagreement."""

from typing import NamedTuple

from .candidate import Candidate, Disagreement
from .misfit import Misfit, misfit
from .registry import CAUSES

# Shares of the RMS error that a cause leaves over.
_EXPLAINS = 0.25  # no code is free of its own grid error
_CONCLUSIVE = 1e-3  # this leaves nothing that is worth the many solves of a fit
# A fitted number can mimic much, so it has to beat a cause with nothing to adjust by this factor.
_FITTING_HANDICAP = 2


class Explanation(NamedTuple):
    cause: str
    candidate: Candidate
    remaining: Misfit


def explain(disagreement: Disagreement, rms: float) -> Explanation | None:
    """`rms` is the size of the error that is to be explained."""
    fixed = _best(disagreement, rms, fitted=False)
    if fixed and fixed.remaining.rms <= _CONCLUSIVE * rms:
        return fixed
    fitted = _best(disagreement, rms, fitted=True)
    if fixed and fitted:
        clearly_better = fitted.remaining.rms < fixed.remaining.rms / _FITTING_HANDICAP
        return fitted if clearly_better else fixed
    return fixed or fitted


def _best(disagreement: Disagreement, rms: float, fitted: bool) -> Explanation | None:
    """Among the fitted causes or among the others, the closest one that explains the error."""
    explanations = []
    for name, cause in CAUSES.items():
        if cause.fitted != fitted:
            continue
        for candidate in cause.candidates(disagreement):
            remaining = misfit(disagreement.sites, candidate.model, candidate.quantity)
            if remaining.rms <= _EXPLAINS * rms:
                explanations.append(Explanation(name, candidate, remaining))
    return min(explanations, key=lambda found: found.remaining.rms, default=None)

"""Which cause, if any, explains a disagreement. A wrong one costs its reader more than none."""

from .comparison import Comparison
from .numerical_dispersion import backward_steps
from .registry import CAUSES, GRID_CAUSE, OF_COEFFICIENTS
from .search import EXACT, Fit, Search
from .several_mistakes import left_by_coefficients

# What a grid's error may leave: as a share of the peak, and of the mistake's own effect. A fitted
# number can mimic part of almost any error, so it is held to more.
_OF_PEAK = 0.015
_OF_EFFECT, _OF_FITTED_EFFECT = 0.25, 0.12
_CLEARLY, _BEFORE_A_FIT = 2.5, 1.4  # factors by which a cause must beat each other one
_MINOR = 0.3  # of the grid's dispersion: a smaller effect beside it may be that grid's other errors
_AS_GOOD = 1.3  # within one cause, a form with no fitted number is preferred up to this factor
_STEPPED = 0.03  # of its effect: the error of a mistake that is worked out on a grid
_FEWEST_VALUES = {False: 2, True: 5}  # for a cause to be tested; by whether it has a fitted number
_FAR_BETTER = 10.0  # times: three factors take up much of a grid's error beside a true cause too


def explanations(comparison: Comparison) -> list[Fit]:
    """One fit for each cause that the file cannot rule out, the likeliest first; or none."""
    rivals = _rivals(_fits(comparison))
    if rivals and rivals[0].cause not in OF_COEFFICIENTS:
        least = min(fit.remaining for fit in rivals)
        if least > _least_score(rivals[0]) and least > _FAR_BETTER * left_by_coefficients(
            comparison
        ):
            return []
    return rivals


def _fits(comparison: Comparison) -> list[Fit]:
    proposals = [
        (name, proposal)
        for name, propose in CAUSES.items()
        for proposal in propose(comparison.disagreement)
    ]
    search = Search(comparison)
    fits = search.fits(proposals, grid_cause=GRID_CAUSE)
    fits = [fit for fit in fits if not _is_undone(fit)]
    if _may_be_time_steps(fits) and (steps := backward_steps(comparison.disagreement)):
        stepped = search.fit_of(GRID_CAUSE, steps)
        if stepped and _explains(stepped):
            fits.append(stepped)
    return fits


def _may_be_time_steps(fits: list[Fit]) -> bool:
    """Unless a fit is exact, or a plain extra dispersion is the answer already."""
    best = min(fits, key=lambda fit: fit.score, default=None)
    if best is None or best.remaining <= _least_score(best):
        return False
    return not (best.cause == GRID_CAUSE and _explains(best))


def _rivals(fits: list[Fit]) -> list[Fit]:
    if any(fit.cause == GRID_CAUSE and _explains(fit) for fit in fits):
        fits = [fit for fit in fits if not _is_minor(fit)]
    if not fits:
        return []

    best = min(fits, key=lambda fit: fit.score)
    rivals = [fit for fit in fits if _is_rival(fit, best)]
    if not any(_explains(fit) for fit in rivals if fit.score <= _AS_GOOD * max(best.score, EXACT)):
        return []
    rivals.sort(key=lambda fit: list(CAUSES).index(fit.cause))  # for those that fit alike
    rivals.sort(
        key=lambda fit: max(fit.score, _least_score(best)) * (_AS_GOOD if fit.fitted else 1)
    )
    by_cause: dict[str, Fit] = {}
    for fit in rivals:
        by_cause.setdefault(fit.cause, fit)
    return list(by_cause.values())


def _is_rival(fit: Fit, best: Fit) -> bool:
    """If the best needs dispersion from the grid, a rival may need the grid to take some away."""
    needs_grid = best.fitted and best.cause != GRID_CAUSE and best.smearing > best.remaining
    score = min(fit.score, fit.sharpened) if needs_grid else fit.score
    if fit.candidate.added:
        score -= _STEPPED * min(fit.effect, 1)
    return score <= _margin(best, fit) * max(best.score, _least_score(best))


def _margin(best: Fit, rival: Fit) -> float:
    """Some fitted number comes near almost any cause, and that says little against it."""
    return _BEFORE_A_FIT if rival.fitted and not best.fitted else _CLEARLY


def _least_score(best: Fit) -> float:
    """Fits end at about four digits, so lower scores do not rank them."""
    return max(EXACT, 1e-4 * min(best.effect, 1))


def _explains(fit: Fit) -> bool:
    if fit.cause == GRID_CAUSE:
        allowed = _OF_EFFECT * max(fit.effect, fit.smearing)
    else:
        allowed = (_OF_FITTED_EFFECT if fit.fitted else _OF_EFFECT) * fit.effect
    enough = fit.residuals.size >= _FEWEST_VALUES[fit.fitted or fit.smearing > 0]
    return enough and fit.remaining <= min(allowed, _OF_PEAK)


def _is_undone(fit: Fit) -> bool:
    """Too little dispersion, with so much from the grid that there is too much in all."""
    return fit.cause == "dispersion" and fit.smearing > fit.effect


def _is_minor(fit: Fit) -> bool:
    return fit.cause != GRID_CAUSE and fit.effect < _MINOR * fit.smearing

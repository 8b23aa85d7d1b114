"""Which further output would tell apart causes that a file cannot."""

from itertools import combinations

import numpy as np

from cases.model.fields import Array

from ...codes.samples import Samples
from ..sampling.sites import Sites
from .candidate import Disagreement
from .comparison import Comparison, predicted
from .search import Fit

_POINTS = 21
_TIMES = np.array([0.05, 0.1, 0.25, 0.5, 1, 2, 4])  # times the file's last
_BEYOND = 2.0  # times the file's last position, in an unbounded column
_NOTICEABLE = 3.0  # times what the best fit leaves
_LEAST = 1e-3  # of a species' peak


def deciding_output(comparison: Comparison, fits: list[Fit]) -> str:
    """A sentence on the profile in which the two most alike of the fits differ most."""
    case = comparison.disagreement.case
    sites, x, t = _everywhere(comparison.disagreement)
    found = [predicted(fit.smeared, sites, comparison.least_scale) for fit in fits]
    if any(values is None for values in found):
        return "Output at other times and points may decide"
    values = np.reshape(np.array(found), (len(fits), len(case.species), t.size, x.size))
    peaks = np.nanmax(np.abs(values), axis=(0, 2, 3))[:, None, None]
    values = np.nan_to_num(values / np.where(peaks > 0, peaks, 1), nan=np.inf)
    with np.errstate(invalid="ignore"):
        gaps = np.nan_to_num([abs(a - b) for a, b in combinations(values, 2)], posinf=0.0)

    decided = gaps.max(axis=(1, 2, 3)) > max(_NOTICEABLE * fits[0].remaining, _LEAST)
    other_run = "run a case with a pulse, decay, and unlike layers in which R differs by species"
    if any(fit.candidate.added for fit in fits):
        other_run = "halve the code's time step"
    if not decided.any():
        return f"No output of this case would decide, as they give the same values: {other_run}"
    gaps = gaps[decided]
    species, time = np.unravel_index(gaps.max(axis=3).min(axis=0).argmax(), gaps.shape[1:3])
    profile = gaps[:, species, time]
    closest = profile[profile.max(axis=1).argmin()]
    sentence = (
        f"A profile of {case.species[species]} at t = {t[time]:.3g} would decide: they differ by "
        f"{100 * closest.max():.3g}% of its peak at x = {x[closest.argmax()]:.3g}"
    )
    if decided.all():
        return sentence
    return f"{sentence}. Some are alike at every output; to part those, {other_run}"


def _everywhere(disagreement: Disagreement) -> tuple[Sites, Array, Array]:
    """Every species, along the column, from early times to well after the file's."""
    case, sites = disagreement.case, disagreement.sites
    edges = case.coefficients.edges
    length = edges[-1] if np.isfinite(edges[-1]) else _BEYOND * max(sites.right.max(), edges[-2])
    finite = sites.t[np.isfinite(sites.t)]
    t = finite.max() * _TIMES if finite.any() else np.array([np.inf])
    x = np.linspace(0, length, _POINTS)
    times, points = (each.ravel() for each in np.meshgrid(t, x, indexing="ij"))
    blank = np.zeros(times.size)
    samples = [Samples(name, times, points, blank, blank) for name in case.species]
    return Sites.at_points(case, samples), x, t

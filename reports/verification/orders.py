"""The observed order of several results: ln(e1 / e2) / ln(h1 / h2) between neighbouring spacings."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cases.model.fields import Array

from ..records import Row
from ..verdicts import beats_zeros, least_order
from .records import Samples

_DISTINCT = 1.01  # spacings closer than this ratio differ only in their printing
_SAME_END = 0.1  # runs whose last times differ by more than this share are not of one problem


def spacings_of(loaded: list[list[Samples]]) -> Sequence[float | None]:
    """The mean gap between positions, if that tells the results apart; otherwise between times."""
    in_x = [samples[0].x[samples[0].t == samples[0].t[-1]] for samples in loaded]
    for axes in (in_x, [samples[0].t for samples in loaded]):
        gaps = [gap for gap in map(_mean_gap, axes) if gap]
        if len(gaps) < len(axes) or max(gaps) <= _DISTINCT * min(gaps):
            continue
        # Grids of one problem cover the same stretch; a few observation points do not.
        if np.ptp([np.ptp(axis) for axis in axes]) <= 2 * max(gaps):
            return gaps
    return [None] * len(loaded)


def _mean_gap(values: Array) -> float | None:
    distinct = np.unique(values[np.isfinite(values)])
    return float(np.diff(distinct).mean()) if distinct.size > 1 else None


def add_orders(
    groups: list[list[Row]],
    loaded: list[list[Samples]],
    spacings: Sequence[float | None],
) -> None:
    """`least_order` is what is certain of `order`, and None if the two results show nothing."""
    runs = []
    for rows, parts, spacing in zip(groups, loaded, spacings, strict=True):
        for row, samples in zip(rows, parts, strict=True):
            row |= {"spacing": spacing, "order": None, "rms_order": None, "least_order": None}
            if spacing:
                runs.append((row, samples.t))
    runs.sort(key=lambda run: (run[0]["species"], -run[0]["spacing"]))
    for (coarse, coarse_times), (fine, fine_times) in pairwise(runs):
        ratio = coarse["spacing"] / fine["spacing"]
        if coarse["species"] != fine["species"] or ratio <= _DISTINCT:
            continue
        for key, error in (("order", "max_error"), ("rms_order", "rms_error")):
            if 0 < coarse[error] < math.inf and 0 < fine[error] < math.inf:
                fine[key] = math.log(coarse[error] / fine[error]) / math.log(ratio)
        converging = beats_zeros(coarse["max_error"], coarse["largest_true"])
        if converging and _end_together(coarse_times, fine_times):
            least = coarse["max_error"] - coarse["reference_error"]
            most = fine["max_error"] + fine["reference_error"]
            fine["least_order"] = least_order(least, most, ratio)


def _end_together(coarse: Array, fine: Array) -> bool:
    """Whether two runs, with their times sorted, are graded up to about the same time."""
    return math.isclose(coarse[-1], fine[-1], rel_tol=_SAME_END)

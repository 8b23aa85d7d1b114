"""The true values that go with an exported case: its own output, and a breakthrough curve."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cases import Case, Output, Solution
from cases.model.fields import Array

from ...reference import Reference, reference_for
from ..chart_axes import is_logarithmic

USUAL_ACCURACY = 1e-10  # of the floored peak: what the default solver promises
_CURVE_TIMES = 100  # enough for a smooth line
_REACHED = 0.1  # of the largest change from the initial state: less is only a front's tail
_CROSSING_TIMES = 3  # after which a front has passed


class TrueValues(NamedTuple):
    solution: Solution
    reference: Reference


def at_own_output(case: Case) -> TrueValues:
    reference = reference_for(case)
    solution = Solution(
        x=case.positions(),
        t=case.times(),
        species=tuple(case.species),
        concentration=reference.values,
        error_estimate=np.full(reference.values.shape, reference.doubt),
        quantity="resident",
        solver=reference.source,
        peak=reference.peak,
        accurate=bool(reference.doubt <= USUAL_ACCURACY * reference.floored_peak),
        case=case,
    )
    return TrueValues(solution, reference)


def breakthrough(case: Case, profiles: Solution) -> TrueValues:
    x = _curve_position(case, profiles)
    return at_own_output(replace(case, output=Output([x], _curve_times(case, x).tolist())))


def _curve_position(case: Case, profiles: Solution) -> float:
    """The case's position nearest to half the distance reached, so that the front passes it."""
    x, arrays = profiles.x, case.coefficients
    change = np.abs(profiles.concentration - arrays.initial[arrays.layer_of(x)])
    by_position = np.nan_to_num(change).max(axis=(0, 2))
    furthest = x[by_position >= _REACHED * by_position.max()].max()
    candidates = x[x > 0] if x.any() else x
    return float(candidates[np.abs(candidates - furthest / 2).argmin()])


def _curve_times(case: Case, x: float) -> Array:
    """Up to the case's last time, and spaced by an even factor if its own times are."""
    own = case.times()
    own = own[(own > 0) & np.isfinite(own)]
    if is_logarithmic(own):
        times = np.geomspace(own.min(), own.max(), _CURVE_TIMES)
    else:
        last = own.max() if own.size else _CROSSING_TIMES * _crossing_time(case, x)
        times = np.linspace(0, last, _CURVE_TIMES + 1)[1:]
    return np.array([float(f"{time:.12g}") for time in times])  # 0.09, and not 0.09000000000000001


def _crossing_time(case: Case, x: float) -> float:
    """Roughly how long the slowest species takes to reach x, by flow and dispersion together."""
    arrays = case.coefficients
    finite = arrays.thickness[np.isfinite(arrays.thickness)]
    distance = x or finite.sum() or 1.0
    speed = np.abs(arrays.velocity)[:, None] + arrays.dispersion / distance
    return float(f"{(distance * arrays.retardation / speed).max():.1g}")

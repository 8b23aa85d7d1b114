"""The measured values that take part in a fit, and a case's values beside them."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from os import PathLike
from typing import Any

import numpy as np

import semianalytic
from cases import Case, InputError, InputWarning
from cases.errors import located
from cases.model.fields import Array

from ..codes.options import Measured, ReadOptions, options_by_file
from ..verification.sampling.given_values import at_initial_jump
from ..verification.sampling.point_values import Sampler
from ..verification.sampling.sites import Sites
from ..verification.sources import Loaded, load
from .weights import Weighting

_SAME_POSITION = 1e-6  # of itself, which allows for a change of units or single precision
_MOST_LISTED = 12  # positions in a message
_USELESS_ERROR = 1e-5  # of the peak: a solve that is worse gives no derivative
# The accuracy of a value whose logarithm is fitted. The true errors lie well below the estimates,
# and asking for more sends many values to multiple precision.
_OF_ITSELF = 1e-6
LEAST_VALUE = 1e-300  # stands in a logarithm for any that is smaller


@dataclass(frozen=True)
class Selection:
    """Which values are fitted, and what they are. `at` is empty for all positions."""

    quantity: str
    log: bool
    at: Sequence[float]
    cell_averages: bool
    cell_width: float | None


@dataclass(frozen=True, eq=False)
class Measurements:
    """All files end to end. `files` has a name for each of the sites' samples."""

    sites: Sites
    files: list[str]
    weights: Array
    selection: Selection
    notes: list[str]

    def predicted(self, case: Case) -> Array:
        sampler = Sampler(case, self.selection.quantity, semianalytic.solve)
        found = self.sites.expected(sampler)
        if not found.error.max() <= _USELESS_ERROR * found.peak:
            raise InputError(f"the solver's error is up to {found.error.max():.1e}")
        if self.selection.log:
            careful = sampler._replace(solve=partial(semianalytic.solve, relative=_OF_ITSELF))
            for curve in self._curves(found.error > _OF_ITSELF * found.values):
                found.values[curve] = self.sites.where(curve).expected(careful).values
        return found.values

    def _curves(self, chosen: Array) -> list[Array]:
        """By time or by position, since a solve gives every pair, and each tiny value is dear."""
        held = min(self.sites.t, self.sites.left, key=lambda axis: np.unique(axis[chosen]).size)
        return [chosen & (held == value) for value in np.unique(held[chosen])]

    def residuals(self, predicted: Array) -> Array:
        """Measured minus fitted, before any weight."""
        if self.selection.log:
            return np.log(self.sites.observed) - np.log(np.maximum(predicted, LEAST_VALUE))
        return self.sites.observed - predicted

    def weighted_residuals(self, case: Case) -> Array:
        return np.sqrt(self.weights) * self.residuals(self.predicted(case))

    @cached_property
    def norm(self) -> float:
        """That of the weighted residuals, if each fitted value were wrong by its own size."""
        sizes = 1.0 if self.selection.log else self.sites.observed
        return float(np.linalg.norm(np.sqrt(self.weights) * sizes))


def names_of(sources: Sequence[Any]) -> list[str]:
    return [
        str(source) if isinstance(source, str | PathLike) else f"data {number}"
        for number, source in enumerate(sources, 1)
    ]


def read_measurements(
    case: Case,
    sources: Sequence[Any],
    selection: Selection,
    weighting: Weighting,
    reading: Mapping[str, Any],
) -> Measurements:
    names, options = names_of(sources), options_by_file(reading, len(sources), case.units)
    parts, weights, notes = [], [], []
    for source, name, own in zip(sources, names, options, strict=True):
        columns = weighting.columns(name, case.species)
        own = replace(own, measured=Measured(columns, weighting.as_sigma, weighting.array(name)))
        loaded = _load(case, source, name, own, selection.quantity)
        if loaded.summary:
            notes.append(f"{name}: {loaded.summary}")
        with located(name):
            if selection.cell_averages:
                parts.append(Sites.in_cells(case, loaded.samples, selection.cell_width))
            else:
                parts.append(Sites.at_points(case, loaded.samples))
    _require_positions(parts, selection.at)

    for index, (sites, name) in enumerate(zip(parts, names, strict=True)):
        parts[index] = sites = sites.where(_usable(case, sites, name, selection))
        with located(name):
            weights += [weighting.of_values(name, one, selection.log) for one in sites.samples]
    owners = [name for sites, name in zip(parts, names, strict=True) for _ in sites.samples]
    every_weight = np.concatenate(weights)
    kept = every_weight > 0
    data = Measurements(_joined(parts).where(kept), owners, every_weight[kept], selection, notes)
    if not kept.any():
        raise InputError(f"{', '.join(names)}: no value is left to fit")
    if not data.norm:
        raise InputError(f"{', '.join(names)}: every value is 0, which determines nothing")
    return data


def _load(case: Case, source: Any, name: str, options: ReadOptions, quantity: str) -> Loaded:
    try:
        loaded = load(case, source, name, options, quantity)
    except InputError as error:
        if "--x does not apply" in str(error):
            raise InputError(f"{error}. To fit some of its positions only, use --at") from None
        raise
    if options.measured and options.measured.columns and loaded.format not in ("table", "excel"):
        raise InputError(f"{name}: only a table or a workbook has a column of weights")
    return loaded


def _positions(sites: Sites) -> Array:
    return np.concatenate([samples.x for samples in sites.samples])


def _is_at(x: Array, at: Sequence[float]) -> Array:
    return np.asarray(np.isclose(x[:, None], at, rtol=_SAME_POSITION, atol=0).any(axis=1))


def _require_positions(parts: Sequence[Sites], at: Sequence[float]) -> None:
    present = np.unique(np.concatenate([_positions(sites) for sites in parts]))
    for position in at:
        if not _is_at(present, [position]).any():
            nearest = np.sort(present[np.argsort(np.abs(present - position))[:_MOST_LISTED]])
            listing = ", ".join(f"{x:.7g}" for x in nearest)
            raise InputError(f"--at: no value lies at x = {position:g}; the nearest are {listing}")


def _usable(case: Case, sites: Sites, name: str, selection: Selection) -> Array:
    values = sites.observed
    chosen = np.ones(values.size, dtype=bool)
    if selection.at:
        chosen = _is_at(_positions(sites), selection.at)
    if np.isinf(values[chosen]).any():
        raise InputError(f"{name}: a value is infinite; leave its cell empty if it is missing")
    jumps = at_initial_jump(case.coefficients, selection.quantity, sites.t, _positions(sites))
    reasons = {
        "missing": np.isnan(values),
        "on a jump at t = 0, where the case has two": jumps[np.arange(values.size), sites.species],
    }
    if selection.log:
        if (values[chosen] < 0).any():  # leaving these out would keep only the noise above 0
            raise InputError(
                f"{name}: --log needs values well above their noise, got "
                f"{np.nanmin(values[chosen]):g}; fit without it, or leave out the noisy stretch "
                "with --t-min, --t-max or empty cells"
            )
        reasons["0 or less, with no logarithm"] = values == 0
    for reason, unusable in reasons.items():
        if count := (chosen & unusable).sum():
            message = f"{name}: left out {count:,} of {chosen.sum():,} values as {reason}"
            warnings.warn(message, InputWarning, stacklevel=4)
        chosen &= ~unusable
    return chosen


def _joined(parts: Sequence[Sites]) -> Sites:
    return Sites(
        [samples for sites in parts for samples in sites.samples],
        np.concatenate([sites.species for sites in parts]),
        np.concatenate([sites.left for sites in parts]),
        np.concatenate([sites.right for sites in parts]),
    )

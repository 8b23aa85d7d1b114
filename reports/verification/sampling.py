"""The reference at a file's own points and times, as point values or as averages over cells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

import semianalytic
from cases import Case, Solution
from cases.errors import holding_warnings
from cases.model.fields import Array
from cases.model.request import LEAST_PEAK, Request

from .records import Samples

# Clenshaw-Curtis rules of nine and five points. They include the ends, where boundary layers hide from Gauss's.
_NODES = (1 - np.cos(np.pi * np.arange(9) / 8)) / 2
_FINE, _COARSE = (
    np.linalg.solve(np.vander(z, increasing=True).T, 1 / np.arange(1, z.size + 1))
    for z in (_NODES, _NODES[::2])
)
_AVERAGING = 1e-8  # of the peak, for the coarse rule; the fine one is then far better
_MOST_PIECES = 50_000  # beyond the cells themselves; what is still rough then shows in the estimate


class Expected(NamedTuple):
    """`peak` is the solver's floored peak, and `source_peak` has the floor of the undiluted input."""

    values: Array
    error: Array
    peak: float
    source_peak: float


class Sampler(NamedTuple):
    """`solve` is called as `semianalytic.solve` is, with x, t and quantity."""

    case: Case
    quantity: str
    solve: Callable[..., Solution]


def in_double_precision(tolerance: float) -> Callable[..., Solution]:
    return partial(semianalytic.solve, tolerance=tolerance)


@dataclass(frozen=True, eq=False)
class Sites:
    """Where a file has values, with all its species end to end. `left` equals `right` for a point value."""

    samples: Sequence[Samples]
    species: Array
    left: Array
    right: Array

    @cached_property
    def t(self) -> Array:
        return np.concatenate([samples.t for samples in self.samples])

    @cached_property
    def observed(self) -> Array:
        return np.concatenate([samples.value for samples in self.samples])

    def split(self, values: Array) -> list[Array]:
        return np.split(values, np.cumsum([samples.t.size for samples in self.samples])[:-1])

    def thinned(self, most: int) -> "Sites":
        """About `most` values, at a few whole times, which is enough to fit a parameter."""
        times = np.unique(self.t)
        keep = np.isin(self.t, times[np.linspace(0, times.size - 1, 40).astype(int)])
        stride = max(1, keep.sum() // most)
        keep &= np.unique(self.left, return_inverse=True)[1] % stride == 0
        parts = [
            samples[chosen] for samples, chosen in zip(self.samples, self.split(keep), strict=True)
        ]
        return (
            Sites(parts, self.species[keep], self.left[keep], self.right[keep])
            if keep.any()
            else self
        )

    def of_species(self, chosen: Sequence[bool]) -> "Sites":
        keep = np.repeat(chosen, [samples.t.size for samples in self.samples])
        parts = [samples for samples, kept in zip(self.samples, chosen, strict=True) if kept]
        return Sites(parts, self.species[keep], self.left[keep], self.right[keep])

    def expected(self, case: Case, quantity: str, tolerance: float = 1e-10) -> Expected:
        return self.sampled(Sampler(case, quantity, in_double_precision(tolerance)))

    def sampled(self, sampler: Sampler, precision: float | None = None) -> Expected:
        """With `precision`, cell averages are good to that fraction of each species' own peak."""
        cells, which = np.unique(
            np.column_stack([self.t, self.left, self.right]), axis=0, return_inverse=True
        )
        t, left, right = cells.T
        wide = (right > left).any()
        found = _averages(sampler, t, left, right, precision) if wide else _points(sampler, t, left)
        own = which.ravel(), self.species
        return found._replace(values=found.values[own], error=found.error[own])


def _points(sampler: Sampler, t: Array, x: Array) -> Expected:
    """With axes (pair, species). Times share a solve while they share most of their points; a moving mesh does not."""
    case, quantity, solve = sampler
    values, error = np.empty((2, t.size, len(case.species)))
    peak, groups = 0.0, [np.arange(t.size)]
    while groups:
        rows = groups.pop()
        (times, when), (points, where) = (
            np.unique(axis[rows], return_inverse=True) for axis in (t, x)
        )
        if times.size * points.size > max(4 * rows.size, 50_000):
            groups += [rows[when < times.size // 2], rows[when >= times.size // 2]]
            continue
        with holding_warnings():  # the verdict weighs the estimate against its own tolerance
            solution = solve(case, x=points, t=times, quantity=quantity)
        values[rows], error[rows] = (
            solution.concentration[when, where],
            solution.error_estimate[when, where],
        )
        peak = max(peak, solution.peak)
    strongest = Request.of(case, x[:1], [t.max()], quantity, 1).input_scale
    return Expected(values, error, peak, max(peak, LEAST_PEAK * strongest))


def _averages(
    sampler: Sampler,
    t: Array,
    left: Array,
    right: Array,
    precision: float | None,
) -> Expected:
    """Cells are cut at interfaces, and then halved wherever the two rules disagree."""
    case = sampler.case
    widths, owner = right - left, np.arange(t.size)
    for edge in case.coefficients.edges[1:-1]:
        cut = (left < edge) & (edge < right)
        owner, left, right = (
            np.append(owner, owner[cut]),
            np.append(left, np.full(cut.sum(), edge)),
            np.append(np.where(cut, edge, right), right[cut]),
        )
    values, error = np.zeros((2, t.size, len(case.species)))
    peak = source_peak = 0.0
    for rounds_left in reversed(range(40)):
        x = np.minimum(left[:, None] + (right - left)[:, None] * _NODES, right[:, None])
        found = _points(sampler, np.repeat(t[owner], _NODES.size), x.ravel())
        source_peak = max(source_peak, found.source_peak)
        samples, peak = found.values.reshape(*x.shape, -1), max(peak, found.peak)
        share = np.divide(
            right - left, widths[owner], out=np.ones(owner.size), where=widths[owner] > 0
        )[:, None]
        mean, doubt = _FINE @ samples, found.error.reshape(samples.shape).max(axis=1)
        if (
            start := t[owner] == 0
        ).any():  # the initial state is constant in a layer, and jumps at its edges
            mean[start] = samples[start, 4]
        change = np.abs(mean - _COARSE @ samples[:, ::2]) * ~start[:, None]
        if precision is None:
            allowed = _AVERAGING * peak
        else:
            so_far = values.copy()
            np.add.at(so_far, owner, share * mean)
            allowed = precision * np.abs(so_far).max(axis=0)
        # The errors of the samples alone can part the two rules by twice the doubt.
        rough = ((change - 2 * doubt) * share > allowed).any(axis=1)
        if not rounds_left or rough.sum() > t.size + _MOST_PIECES:
            rough[:] = False
        np.add.at(values, owner[~rough], (share * mean)[~rough])
        np.add.at(error, owner[~rough], (share * (doubt + change))[~rough])
        if not rough.any():
            break
        middle = (left + right)[rough] / 2
        owner, left, right = (
            np.tile(owner[rough], 2),
            np.append(left[rough], middle),
            np.append(middle, right[rough]),
        )
    return Expected(values, error, peak, source_peak)

"""The default solution at finite times: the `auto` inversion, with more careful kernels until the estimate is met."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from cases import Table, Term
from cases.model.fields import Array
from cases.model.request import LEAST_PEAK, Request

from .inversion.auto import Contour, integrate
from .inversion.goal import Goal
from .sources.boundary_data import all_sources, boundary_data, held_at_zero, split_sources
from .sources.lag_windows import plan_windows
from .transform import singularities
from .transform.column import Column
from .transform.laplace import Transform
from .transform.modes import RouteError
from .transform.routes import EXTENDED, PAPER, Kernel

Progress = Callable[[float], object] | None
_BLOCK = 1_000_000  # values worked on at a time
_PAIRS = 2_000_000  # of a table's row and a time
# A result that is small everywhere is still worked for, down to this share of the least peak.
_FAINTEST = 1e-3
# About the most by which each remedy cuts an error. A species that is further from its goal is left as it is.
_GENTLE_GAIN = 1e5
_GENTLER_GAIN = 30.0
_EXTENDED_GAIN = 1e4
_NEGLIGIBLE = 1e-30  # of the peak: a species that is certainly below this is not worked for
_OSCILLATION = 1e5  # the most by which a wave exceeds its mean over a period of the rule: (frequency x period)^2
_SWELLING = 20.0  # the most that an endless piece of a source grows within that period


@dataclass
class Work:
    """What the solver has done so far. `route` is that of the most careful kernel whose values were kept."""

    route: str
    evaluations: int = 0


def blocks(
    times: int, points: int, species: int, table_rows: int, progress: Progress
) -> Iterator[tuple[slice, slice]]:
    """Ranges of times and of points that bound the memory in use."""
    some_times = max(1, min(times, 1024, _PAIRS // max(table_rows, 1)))
    some_points = max(1, min(8192, _BLOCK // some_times) // species)
    firsts = list(product(range(0, times, some_times), range(0, points, some_points)))
    for done, (first_time, first_point) in enumerate(firsts, 1):
        yield (
            slice(first_time, first_time + some_times),
            slice(first_point, first_point + some_points),
        )
        if progress:
            progress(done / len(firsts))


def solve_transient(
    request: Request,
    column: Column,
    kernels: list[Kernel],
    times: Array,
    values: Array,
    estimate: Array,
    order: int | None = None,
    progress: Progress = None,
) -> Work:
    """Fill in `values` and `estimate`, which have axes (time, point, species) and start at zero."""
    work = Work(kernels[0].route)
    rows = sum(
        len(part.times)
        for end in column.ends
        for signal in end.signals
        for part in signal
        if isinstance(part, Table)
    )
    growth = singularities.abscissa(column, times[-1])
    # Growth that the flow flushes out leaves no singularity, but points it has not reached need the line past it.
    local = singularities.local_growth(column) if growth else 0.0
    lines = (
        [growth]
        if local <= growth
        else [local]
        if (local - growth) * times[-1] < 1
        else [growth, local]
    )
    goal = Goal(request.tolerance, _FAINTEST * request.least_peak, np.zeros(column.species.size))

    for when, where in blocks(times.size, request.points.size, column.species.size, rows, progress):
        best: _Result | None = None
        for (kernel, shape), line in product(_remedies(kernels), lines):
            if best is not None and (order or not _may_help(kernel, shape, best, goal, request)):
                continue
            contour = Contour(request.tolerance, line, shape, order)
            trial = replace(goal, ceiling=np.inf if best is None else goal.by_species(best.largest))
            try:
                result = _attempt(
                    request,
                    column,
                    kernel,
                    contour,
                    times[when],
                    request.points[where],
                    trial,
                    work,
                )
            except RouteError:
                if len(kernels) == 1:
                    raise
                continue
            if kernel.route == "general" and (
                best is None or not (best.error <= result.error).all()
            ):
                work.route = kernel.route
            best = result if best is None else _better(best, result)
            goal.observe(best.values, best.error)
            if not result.settled:
                break
        assert best is not None
        values[when, where, column.species] = best.values
        estimate[when, where, column.species] = best.error
    return work


class _Result(NamedTuple):
    """The `Sums` of all windows, with axes (time, point, species). `kernel` and `shape` were tried last."""

    values: Array
    error: Array
    aliasing: Array
    lasting: Array
    settled: bool
    kernel: Kernel
    shape: str
    gain: Array | float = np.inf  # by species, the factor by which the last try cut the error

    @property
    def largest(self) -> Array:
        return np.abs(self.values) + self.error


def _remedies(kernels: list[Kernel]) -> list[tuple[Kernel, str]]:
    """Kernels with shapes of contour, from the cheapest on."""
    general = [kernel for kernel in kernels if kernel not in PAPER.values()]
    remedies = [(kernels[0], "usual")]
    for kernel in kernels:
        remedies.append((kernel, "gentle"))
        if kernel is (general or kernels)[0]:
            remedies += [(kernel, "steep"), (kernel, "steeper")]
    return [*remedies, (kernels[-1], "gentler")]


def _better(old: _Result, new: _Result) -> _Result:
    """For each value, the one with the smaller estimate."""
    chosen = ~(old.error <= new.error)
    names = ("values", "error", "aliasing", "lasting")
    arrays = (np.where(chosen, getattr(new, name), getattr(old, name)) for name in names)
    better = new._replace(**dict(zip(names, arrays, strict=True)))
    return better._replace(gain=old.error.max(axis=(0, 1)) / better.error.max(axis=(0, 1)))


def _may_help(kernel: Kernel, shape: str, best: _Result, goal: Goal, request: Request) -> bool:
    """Whether a remedy is worth its cost: always for the peak, and for a faint species if that is within its reach."""
    error = goal.by_species(best.error)
    dear = kernel is EXTENDED or shape == "gentler"
    allowed = goal.tolerance * (max(goal.peak, request.least_peak) if dear else goal.peak)
    missed = not error.max() <= allowed
    short = (error > goal.own) & (goal.by_species(best.largest) > _NEGLIGIBLE * goal.peak)
    if shape == "steep":
        return bool((short & (goal.by_species(best.aliasing) > goal.own)).any())
    if shape == "steeper":
        return best.shape == "steep" and bool((short & (best.gain > 2)).any())
    if shape == "gentler":
        return missed and error.max() < _GENTLER_GAIN * allowed
    if missed:
        return True
    if kernel is not best.kernel and best.kernel in PAPER.values():
        return bool(short.any())  # eigenvectors mix a parent's rounding into all species
    if best.shape == "usual":
        return bool((short & (error < _GENTLE_GAIN * goal.own)).any())
    reachable = short & (goal.by_species(best.lasting) < goal.own)
    return bool((reachable & (error < _EXTENDED_GAIN * goal.own)).any())


def _attempt(
    request: Request,
    column: Column,
    kernel: Kernel,
    contour: Contour,
    times: Array,
    points: Array,
    goal: Goal,
    work: Work,
) -> _Result:
    smooth, switched = split_sources(column, times[-1])
    channels = sorted({source.channel for source in switched})
    transform = Transform(
        column, kernel, points, request.quantity, boundary_data(column, smooth), channels
    )
    totals: Array = np.zeros((4, times.size, points.size * column.species.size))
    settled = True
    for rows, window in plan_windows(column, times, smooth, switched, channels):
        sums = integrate(transform.mixed, window, contour, goal, rows.size, transform.batch)
        totals[:, rows] += sums.values, sums.error, sums.aliasing, sums.lasting
        settled = settled and sums.settled
    work.evaluations += transform.evaluations
    totals = totals.reshape(4, times.size, points.size, -1)
    values, error, aliasing, lasting = totals

    peaks = goal.by_species(np.fmax(np.abs(values) - error, 0))
    unseen = _unseen_aliasing(request, column, contour, aliasing, peaks)
    error += unseen
    if transform.condition > 1:
        # Each mode rounds by itself, and a daughter is their difference, which one twin can miss.
        rounding = np.fmax(error - lasting - unseen, 0)
        of_parents = np.maximum.accumulate(rounding[..., ::-1], axis=-1)[..., ::-1]
        error += of_parents - rounding
        # Nearly parallel eigenvectors round erratically from node to node, which a few twins can miss.
        error += (
            np.finfo(float).eps
            * transform.condition
            * max(peaks.max(), request.least_peak / LEAST_PEAK)
        )
    error[np.isnan(error + values)] = np.inf
    aliasing += unseen
    if contour.order is None:
        totals[:, held_at_zero(column, request.quantity, times, points)] = 0.0
    return _Result(values, error, aliasing, lasting, settled, kernel, contour.shape)


def _unseen_aliasing(
    request: Request, column: Column, contour: Contour, seen: Array, peaks: Array
) -> Array:
    """The probe on the real axis sees a mean over the period, which a sharp peak or an oscillation exceeds."""
    damping = 2 * np.exp(-contour.aliasing)
    waves = [
        source.part
        for source in all_sources(column)
        if isinstance(source.part, Term) and source.part.omega
    ]
    peclet = (np.abs(column.velocity) * column.thickness @ (1 / column.dispersion)).max()
    sharpness = np.sqrt(peclet) + _OSCILLATION * bool(waves or not column.acyclic)
    swelling = any(term.power or term.decay < 0 for term in waves)
    # At a flux inlet, the input's rough size is as little as half of the concentration that it sets up.
    strongest = 2 * request.input_scale * (_SWELLING if swelling else 1.0)
    return np.minimum(sharpness * seen, damping * strongest) + damping * peaks

"""The default solution at finite times: the `auto` inversion, with more careful kernels until the estimate is met."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from cases import Table
from cases.fields import Array
from cases.request import Request, largest

from . import spectrum
from .column import Column
from .inversion.auto import Contour, integrate
from .modes import RouteError
from .routes import EXTENDED, Kernel
from .sources import boundary_data, split_sources
from .transform import Transform
from .windows import plan_windows

Progress = Callable[[float], object] | None
_BLOCK = 1_000_000  # values worked on at a time
_PAIRS = 2_000_000  # of a table's row and a time
# A result that is small everywhere is still worked for, down to this share of what the case puts in.
_FAINTEST = 1e-5


@dataclass
class Work:
    """What the solver has done so far. `route` is that of the most careful kernel whose values were kept."""

    route: str
    evaluations: int = 0


def blocks(times: int, points: int, species: int, table_rows: int, progress: Progress) -> Iterator[tuple[slice, slice]]:
    """Ranges of times and of points that bound the memory in use."""
    some_times = max(1, min(times, 1024, _PAIRS // max(table_rows, 1)))
    some_points = max(1, min(8192, _BLOCK // some_times) // species)
    firsts = list(product(range(0, times, some_times), range(0, points, some_points)))
    for done, (first_time, first_point) in enumerate(firsts, 1):
        yield slice(first_time, first_time + some_times), slice(first_point, first_point + some_points)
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
        len(part.times) for end in column.ends for signal in end.signals for part in signal if isinstance(part, Table)
    )
    growth = spectrum.abscissa(column, times[-1])
    # Growth that the flow flushes out leaves no singularity, but points it has not reached need the line past it.
    local = spectrum.local_growth(column) if growth else 0.0
    lines = [growth] if local <= growth else [local] if (local - growth) * times[-1] < 1 else [growth, local]
    attempts = [(kernels[0], False), *((kernel, True) for kernel in kernels)]
    peak = _FAINTEST * request.input_scale

    for when, where in blocks(times.size, request.points.size, column.species.size, rows, progress):
        best: tuple[Array, Array] | None = None
        for (kernel, gentle), line in product(attempts, lines):
            if best is not None:
                needed = max(peak, request.peak(best[0]) if kernel.precision is EXTENDED.precision else 0.0)
                if best[1].max() <= request.tolerance * needed or order:
                    break
            contour = Contour(request.tolerance, line, gentle, order)
            try:
                result, error, settled = _attempt(
                    request, column, kernel, contour, times[when], request.points[where], peak, work
                )
            except RouteError:
                if len(kernels) == 1:
                    raise
                continue
            better = np.ones(error.shape, dtype=bool) if best is None else ~(best[1] <= error)
            if better.any() and kernel.route == "general":
                work.route = kernel.route
            best = (
                (result, error)
                if best is None
                else (np.where(better, result, best[0]), np.where(better, error, best[1]))
            )
            peak = max(peak, largest(np.maximum(np.abs(best[0]) - best[1], 0)))
            if not settled:
                break
        assert best is not None
        values[when, where, column.species] = best[0]
        estimate[when, where, column.species] = best[1]
    return work


def _attempt(
    request: Request,
    column: Column,
    kernel: Kernel,
    contour: Contour,
    times: Array,
    points: Array,
    peak: float,
    work: Work,
) -> tuple[Array, Array, bool]:
    smooth, switched = split_sources(column, times[-1])
    channels = sorted({source.channel for source in switched})
    transform = Transform(column, kernel, points, request.quantity, boundary_data(column, smooth), channels)
    values, error = np.zeros((2, times.size, points.size * column.species.size))
    settled = True
    for rows, window in plan_windows(column, times, smooth, switched, channels):
        sums = integrate(transform.mixed, window, contour, peak, rows.size, transform.batch)
        values[rows] += sums.values
        error[rows] += sums.error
        peak, settled = max(peak, sums.peak), settled and sums.settled
    work.evaluations += transform.evaluations
    # Aliasing of a sharp peak that the probe on the real axis is too blunt to see.
    error += 2 * np.exp(-contour.aliasing) * request.input_scale
    # Nearly parallel eigenvectors round erratically from node to node, which a few twins can miss.
    error += np.finfo(float).eps * transform.condition * max(peak, request.input_scale)
    shape = (times.size, points.size, -1)
    return values.reshape(shape), np.where(np.isnan(error + values), np.inf, error).reshape(shape), settled

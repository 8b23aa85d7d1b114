"""A case inverted by a named method, as its users would do it: one inversion for each lag since each switch."""

from collections.abc import Callable, Iterator

import numpy as np

from cases import Term
from cases.model.fields import Array
from cases.model.request import Request

from .inversion.methods import Method
from .sources.boundary_data import Source, all_sources, boundary_data
from .sources.segments import Pieces
from .transform import singularities
from .transform.column import Column
from .transform.laplace import Transform
from .transform.modes import RouteError
from .transform.routes import Kernel
from .transient import Progress, Work, blocks


def solve_named(
    request: Request,
    column: Column,
    kernels: list[Kernel],
    times: Array,
    values: Array,
    estimate: Array,
    method: Method,
    order: int,
    progress: Progress,
) -> Work:
    """Fill in the method's raw values and its own estimate."""
    try:
        return _solve(request, column, kernels[0], times, values, estimate, method, order, progress)
    except RouteError:
        if len(kernels) == 1:
            raise
        return _solve(request, column, kernels[1], times, values, estimate, method, order, progress)


def _solve(
    request: Request,
    column: Column,
    kernel: Kernel,
    times: Array,
    values: Array,
    estimate: Array,
    method: Method,
    order: int,
    progress: Progress,
) -> Work:
    work = Work(kernel.route)
    growth = singularities.abscissa(column, times[-1])
    sources = list(all_sources(column))
    smooth = [
        s
        for s in sources
        if isinstance(s.part, Term) and s.part.start == 0 and s.part.stop >= times[-1]
    ]
    switched = [source for source in sources if source not in smooth]
    channels = sorted({source.channel for source in switched})
    # Each response: its channel, the transform of its input, its growth rate, when it starts, and how strongly.
    responses: list[tuple[int, Pieces | None, float, Array, Array]] = []
    if smooth or column.initial.any() or column.production.any():
        fastest = max(
            [0.0, *(-source.part.decay for source in smooth if isinstance(source.part, Term))]
        )
        responses.append((0, None, fastest, np.zeros(1), np.ones(1)))
    for source in switched:
        channel = 1 + channels.index(source.channel)
        responses += [(channel, shape, shape.rate.real, *when) for shape, *when in _shapes(source)]  # type: ignore[misc]

    for _, where in blocks(1, request.points.size, 4 * column.species.size, 0, progress):
        transform = Transform(
            column,
            kernel,
            request.points[where],
            request.quantity,
            boundary_data(column, smooth),
            channels,
        )
        total, error = np.zeros((2, times.size, transform.points * column.species.size))
        for channel, shape, rate, starts, sizes in responses:
            time, start = np.nonzero((times[:, None] > starts) & (sizes != 0))
            lags, which = np.unique(times[time] - starts[start], return_inverse=True)
            first = 0
            for result, own in method.batches(
                _response(transform, channel, shape), lags, order, max(growth, rate), total.shape[1]
            ):
                chosen = (which >= first) & (which < first + len(result))
                size = sizes[start[chosen], None]
                np.add.at(total, time[chosen], size * result[which[chosen] - first])
                np.add.at(error, time[chosen], np.abs(size) * own[which[chosen] - first])
                first += len(result)
        values[:, where, column.species] = total.reshape(times.size, transform.points, -1)
        estimate[:, where, column.species] = error.reshape(times.size, transform.points, -1)
        work.evaluations += transform.evaluations
    return work


def _response(transform: Transform, channel: int, shape: Pieces | None) -> Callable[[Array], Array]:
    return lambda s: transform(s)[:, channel] * (1.0 if shape is None else shape.transform(s).T)


def _shapes(source: Source) -> Iterator[tuple[Pieces, Array, Array]]:
    """A part of a signal as endless shapes, each with the times at which it is switched on and its size at each."""
    part, gain = source.part, source.gain
    if isinstance(part, Term):
        for switch, sign in zip(part.switches, (1, -1), strict=False):
            yield (
                Pieces.of_term(part, np.array([switch - part.start])),
                np.array([switch]),
                np.array([sign * gain]),
            )
        return
    times, values, slopes = part.segments
    jumps = (
        np.diff(values, prepend=0)
        if part.interpolation == "step"
        else np.where(times == times[0], values, 0)
    )
    yield Pieces.of_term(Term(1.0), np.zeros(1)), times, gain * jumps
    yield Pieces.of_term(Term(1.0, power=1), np.zeros(1)), times, gain * np.diff(slopes, prepend=0)

"""A case inverted by a named method, as its users would: once for each lag since each switch.

c(t) = sum over switches of  size x h(t - start),        h the response to an endless segment
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from cases.model.fields import Array
from cases.progress import counted

from .inversion.methods import Method
from .problem import Block, Problem
from .sources.boundary_data import Sources, all_sources
from .sources.segments import Segments, endless_segments
from .transform import singularities
from .transform.eigenvectors import RouteError
from .transform.evaluation import Transform

_COPIES = 4  # of the values at all nodes, that a rule holds at once
# Values of the transform that are worked out together: its temporary arrays then stay in the cache.
_VALUES_AT_ONCE, _FEWEST_NODES = 250_000, 64


class _Response(NamedTuple):
    """A channel's response to an endless `signal`, which begins at `starts` with `sizes`.

    Channel 0 has its signals inside the transform.
    """

    channel: int
    signal: Segments | None
    growth: float
    starts: Array
    sizes: Array

    def transform(self, unit: Transform, s: Array) -> Array:
        values = unit(s)[:, self.channel]
        return values if self.signal is None else values * self.signal.transform(s).T


def solve_by_method(problem: Problem, method: Method) -> Iterator[Block]:
    """The method's raw values, and its own estimate."""
    request, column, until = problem.request, problem.column, problem.times[-1]
    every = list(all_sources(column))
    smooth = [source for source in every if source.runs_throughout(until)]
    switched = [source for source in every if not source.runs_throughout(until)]
    sources = Sources(column, smooth, switched)
    responses = list(_responses(sources, singularities.abscissa(column, until)))
    data = sources.boundary_data()

    for _, where in problem.blocks(1, _COPIES * column.size):
        for kernel in problem.kernels:
            transform = Transform(column, kernel, request.points[where], request.quantity, data)
            in_cache = _VALUES_AT_ONCE // (transform.points.size * column.size)
            transform.batch_size = min(transform.batch_size, max(in_cache, _FEWEST_NODES))
            try:
                values, error = _superpose(problem, method, transform, responses)
                break
            except RouteError:
                if kernel is problem.kernels[-1]:
                    raise
        yield Block(slice(None), where, values, error, kernel.route, transform.evaluations)


def _superpose(
    problem: Problem, method: Method, unit: Transform, responses: list[_Response]
) -> tuple[Array, Array]:
    """The sum of the responses at every lag, and of their estimates, by time, point and species."""
    assert problem.order is not None
    times, width = problem.times, unit.points.size * problem.column.size
    total, error = np.zeros((2, times.size, width))
    for response in counted(responses):
        time, start = np.nonzero((times[:, None] > response.starts) & (response.sizes != 0))
        lags, which = np.unique(times[time] - response.starts[start], return_inverse=True)
        transform = partial(response.transform, unit)
        first = 0
        for values, own in method.batches(transform, lags, problem.order, response.growth, width):
            chosen = (which >= first) & (which < first + len(values))
            size, row = response.sizes[start[chosen], None], which[chosen] - first
            np.add.at(total, time[chosen], size * values[row])
            np.add.at(error, time[chosen], np.abs(size) * own[row])
            first += len(values)
    shape = (times.size, unit.points.size, -1)
    return total.reshape(shape), error.reshape(shape)


def _responses(sources: Sources, growth: float) -> Iterator[_Response]:
    """The responses to invert: that of channel 0, and one for each endless segment."""
    if sources.has_unshifted_input:
        fastest = max([growth, *(-term.decay for term in sources.smooth_terms)])
        yield _Response(0, None, fastest, np.zeros(1), np.ones(1))
    for source in sources.switched:
        channel = sources.channel_of(source)
        for signal, starts, sizes in endless_segments(source.part, source.gain):
            yield _Response(channel, signal, max(growth, signal.rate.real), starts, sizes)

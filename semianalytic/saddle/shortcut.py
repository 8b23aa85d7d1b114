"""The saddle-point contour in place of the Bromwich line, for a few values at a very sharp front.

The line's nodes grow in number as the square root of the Peclet number, but each serves all the
values. The contour's do not grow, but each value has its own.
"""

import numpy as np

from cases.progress import counted, portion

from ..inversion.auto.goal import OWN_PEAK
from ..problem import Block, Problem
from ..sources.boundary_data import all_sources
from ..tails.saddle import SaddleSolver

# Measured on one layer, in units of the time that the line spends on one node.
_LINE_NODES = 3.0  # times the square root of the Peclet number
_LINE_PER_POINT = 0.06
_SADDLE_AT_LEAST, _SADDLE_PER_INTEGRAL = 30_000, 300
_MOST_NODES = 200  # a contour that needs more has lost its advantage, as behind a front in layers


def by_saddles(problem: Problem) -> Block | None:
    """All the values; None if the line is likely to be cheaper, or if any value misses."""
    request, column = problem.request, problem.column
    if problem.order or not _is_cheaper(problem):
        return None
    t, x = (each.ravel() for each in np.meshgrid(problem.times, request.points, indexing="ij"))
    solver = SaddleSolver(request, column, request.tolerance, _MOST_NODES)
    with portion(0.5):  # the line may yet be needed
        every_species = counted(range(column.size))
        found = [solver.solve(species, t, x).as_doubles() for species in every_species]
    values, error = np.stack(found, axis=-1).reshape(2, problem.times.size, -1, column.size)

    own_peaks = np.abs(values).max(axis=(0, 1))
    allowed = request.tolerance * np.minimum(request.peak(values), OWN_PEAK * own_peaks)
    if not (error <= allowed).all():
        return None
    return Block(slice(None), slice(None), values, error, "general", solver.evaluations)


def _is_cheaper(problem: Problem) -> bool:
    """Stores and cycles have singularities that the contour cannot get past."""
    column, points = problem.column, problem.request.points
    fastest = (np.abs(column.velocity)[:, None] / column.retardation).max()
    reach = min(points[-1], fastest * problem.times[-1])
    lengths = np.clip(reach - column.edges[:-1], 0, column.thickness)
    peclet = (np.abs(column.velocity * lengths)[:, None] / column.dispersion).sum(axis=0).max()
    line = _LINE_NODES * np.sqrt(peclet) * (1 + _LINE_PER_POINT * points.size)
    if line < _SADDLE_AT_LEAST or column.stores or column.conservative or not column.acyclic:
        return False
    switches = column.filled + sum(len(source.part.switches) for source in all_sources(column))
    integrals = problem.times.size * points.size * switches
    return bool(column.size * (_SADDLE_AT_LEAST + _SADDLE_PER_INTEGRAL * integrals) < line)

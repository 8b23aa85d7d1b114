"""The state at t = inf, as the limit of s C(s) for s falling to 0.

A limit, where one solve at s = 0 would be singular, also covers a closed column that keeps the mass it was given.
"""

import numpy as np

from cases import NoSteadyStateError, Table, Term
from cases.model.fields import Array
from cases.model.request import Request
from cases.model.signals import final_value

from .sources.boundary_data import all_sources
from .sources.segments import Pieces
from .transform import singularities
from .transform.column import Column, Load
from .transform.doubling import doubling

# Powers of ten below the slowest rate: close at first, for extrapolation, then far, for modes as slow as exp(-Peclet).
_DECADES = np.concatenate([np.arange(1, 7, 0.5), np.arange(7, 24), np.arange(24, 180, 12)])
_NONE = "there is no steady state (t = inf): "


def solve_steady(request: Request, column: Column, values: Array, estimate: Array) -> int:
    """Fill in arrays with axes (point, species), and return the number of evaluations."""
    slowest = slowest_rate(column)
    _require_settling(column, slowest)
    final, excess = np.zeros((2, 2, column.species.size))
    for end, condition in enumerate(column.ends):
        final[end] = [
            condition.gain * final_value(signal) if condition.gain else 0.0
            for signal in condition.signals
        ]
    for source in all_sources(column):
        excess[source.channel] += source.gain * _excess(source.part)

    rates = slowest * 10.0**-_DECADES
    s = np.tile(rates, 2).astype(np.longdouble)
    # The twins disturb M as much as writing it in double precision has: a network that was meant to conserve mass
    # may lose 1e-16 of it, and values of s that can tell are not to be believed.
    nudge = np.repeat([1, 1 + np.finfo(float).eps], rates.size).astype(np.longdouble)
    scale = np.repeat([1.0, 0.7], rates.size)[:, None]
    source_terms = (
        s[:, None] * (column.retardation * column.initial)[:, None] + column.production[:, None]
    ) * scale
    data = ((final[:, None] + s[:, None] * excess[:, None]) * scale)[..., None]
    load = Load(s, nudge, source_terms, data[0], data[1])

    step = max(1, 20_000 // column.species.size)
    for first in range(0, request.points.size, step):
        points = request.points[first : first + step]
        out = np.empty((s.size, 1, points.size, column.species.size))
        placed = column.place(points)
        doubling(column, load, placed, request.quantity == "flux", out)
        if request.quantity == "flux":
            column.per_darcy_flux(out, placed)
        plain, twin = np.split(out[:, 0] / scale[..., None], 2)
        limit, error = _limit(
            rates, plain, np.abs(twin - plain), request.least_peak, request.tolerance
        )
        values[first : first + step, column.species] = limit
        estimate[first : first + step, column.species] = error
    if hidden_decades(column) > _DECADES[-1] - 40:
        estimate[:] = np.inf
    return s.size


def _limit(
    s: Array, samples: Array, noise: Array, least_peak: float, tolerance: float
) -> tuple[Array, Array]:
    sizes = np.abs(samples).max(axis=(1, 2))
    trusted = noise.max(axis=(1, 2)) <= 1e-3 * np.maximum(sizes, least_peak)
    count = int(np.argmin(np.append(trusted, False)))
    if count < 5:
        return samples[0], np.full(samples[0].shape, np.inf)
    if sizes[count - 1] > max(2 * sizes[count - 2], 1e-6 * least_peak):
        raise NoSteadyStateError(_NONE + "mass builds up without end")
    s, samples, noise = s[:count], samples[:count], noise[:count]
    for order in (1, 2, 3):
        ratio = (s[order:] / s[:-order])[:, None, None]
        samples = samples[1:] + np.diff(samples, axis=0) * ratio / (1 - ratio)
    errors = np.abs(np.diff(samples, axis=0)) + 2 * noise[4:] + 1e-15 * np.abs(samples[1:])
    worst = errors.max(axis=(1, 2)) / np.maximum(sizes[4:count], least_peak or np.finfo(float).tiny)
    # A plateau may give way to a slower mode, so the last one counts.
    good = np.flatnonzero(worst <= max(0.1 * tolerance, worst.min()))[-1]
    return samples[good + 1], errors[good]


def hidden_decades(column: Column) -> float:
    """How many powers of ten slower than the rest a mode may be, if something stable must spread against the flow."""
    sizes = np.abs(np.linalg.eigvals(column.matrix))
    if column.outlet is None or (sizes.min(axis=1) > 1e-14 * sizes.max(axis=1)).all():
        return 0.0
    upstream, downstream = column.ends[:: 1 if column.velocity[0] > 0 else -1]
    unlike = (downstream.a != 0) | (column.matrix != column.matrix[0]).any()
    if not ((upstream.a == 0) & unlike | (downstream.a * downstream.b < 0)).any():
        return 0.0
    return float(
        (np.abs(column.velocity) * column.thickness @ (1 / column.dispersion)).max() / np.log(10)
    )


def slowest_rate(column: Column) -> float:
    thickness = column.thickness[:, None]
    capacity = (column.water_content[:, None] * column.retardation * thickness).sum(axis=0).max()
    times = [capacity * (thickness / column.conductance).sum(axis=0).max()]
    if column.velocity.any():
        times[0] = min(times[0], capacity / abs(column.water_content[0] * column.velocity[0]))
    decay = np.abs(np.diagonal(column.matrix, axis1=1, axis2=2)) / column.retardation
    return float(min(1 / times[0], decay[decay > 0].min(initial=np.inf)))


def _require_settling(column: Column, slowest: float) -> None:
    # The bracket cannot tell growth below the rounding of the fastest rate from none.
    resolution = max(
        1e-9 * slowest, 1e-12 * np.abs(column.matrix / column.retardation[:, :, None]).max()
    )
    if (growth := singularities.abscissa(column, 1 / resolution)) > resolution:
        raise NoSteadyStateError(
            _NONE + f"concentrations can grow without end, at a rate of up to {growth:.3g}"
        )
    ringing = singularities.ringing(column)
    if column.outlet is None:
        holds = column.velocity[-1] <= 0 and (
            column.initial[-1].any() or column.production[-1].any()
        )
    else:
        holds = not column.inlet.a.any() and not column.outlet.a.any()
    if holds and (ringing.real > -1e-12 * ringing.imag).any():
        raise NoSteadyStateError(_NONE + "the reactions oscillate without damping")


def _excess(part: Term | Table) -> float:
    """The integral over all time of a part of a signal, less what it tends to."""
    if isinstance(part, Table):
        times, values, slopes = part.segments
        widths = np.diff(times)
        return float(
            (widths * (values[:-1] + slopes[:-1] * widths / 2)).sum() - values[-1] * times[-1]
        )
    zero = np.zeros(1, dtype=complex)
    if part.stop < np.inf or part.decay > 0:
        return float(
            Pieces.of_term(part, np.zeros(1), part.stop - part.start).transform(zero)[0, 0].real
        )
    return (
        -float(Pieces.of_term(part, np.array([-part.start]), part.start).transform(zero)[0, 0].real)
        if part.start
        else 0.0
    )

"""What is known of the singularities that the column itself gives to a transform."""

from dataclasses import dataclass

import numpy as np

from cases.model.fields import Array

from ..steady import slowest_rate
from ..transform import frequencies, singularities
from ..transform.column import Column
from ..transform.patterns import FEWEST_JUMPS

_RESOLUTION = 1e-6  # of the slowest rate: how closely a rate of growth is bracketed


@dataclass(frozen=True)
class Spectrum:
    """Bounds on the real and imaginary parts of a column's singularities, also in words."""

    growth: float = 0.0
    frequency: float = 0.0
    branch_points: tuple[complex, ...] = ()
    description: str = "Nothing enters the column, so the transform is 0."

    @classmethod
    def of(cls, column: Column) -> "Spectrum":
        growth = singularities.abscissa(column, 1 / (_RESOLUTION * slowest_rate(column)))
        frequency = frequencies.oscillating_rates(column).imag.max(initial=0.0)
        if column.striped_contents:
            frequency = max(frequency, frequency_of_runs(_arrivals(column)))
        points, complete = _branch_points(column)
        words = f"{_on_poles(column)} {_on_branch_points(points, complete)}"
        return cls(float(growth), float(frequency), points, words)


def frequency_of_runs(times: Array) -> float:
    """The frequency of one turn for each jump, in the closest run of jumps at these times."""
    return 2 * np.pi * (FEWEST_JUMPS - 1) / _closest_run(times)


def daughters_frequency(column: Column, lag: float) -> float:
    """The highest frequency of the stripes that a front leaves in its daughters, from a lag on."""
    if not column.striped_daughters:
        return 0.0
    return frequencies.pattern_frequency(column, max(lag, _closest_run(_arrivals(column))))


def _closest_run(times: Array) -> float:
    """The shortest span that holds FEWEST_JUMPS of these sorted times, or inf."""
    gaps = FEWEST_JUMPS - 1
    return float((times[gaps:] - times[:-gaps]).min(initial=np.inf))


def _arrivals(column: Column) -> Array:
    """The time at which the fastest front reaches each edge."""
    crossing = column.thickness * column.retardation.min(axis=1) / np.abs(column.velocity)
    return np.cumsum([0, *crossing])


def in_order(points: list[complex]) -> tuple[complex, ...]:
    """The points without repeats, from right to left."""
    distinct = {complex(point) + 0 for point in points}  # adding 0 drops the sign of a zero
    return tuple(sorted(distinct, key=lambda point: (-point.real, -point.imag)))


def listed(points: tuple[complex, ...], most: int = 6) -> str:
    """The first few points, as text for a message."""
    shown = ", ".join(f"{point if point.imag else point.real:.6g}" for point in points[:most])
    return shown + (f" and {len(points) - most} more" if len(points) > most else "")


def _branch_points(column: Column) -> tuple[tuple[complex, ...], bool]:
    """Where a square root vanishes, in unbounded rock or an unbounded layer; and if that is all."""
    points: list[complex] = []
    complete = True

    def add(matrix: Array, retardation: Array) -> None:
        points.extend(np.linalg.eigvals(matrix * column.same_cycle / retardation[:, None]))

    for store in column.all_stores():
        if store.type == "matrix" and store.stores:
            complete = False
        elif store.type == "matrix":
            add(store.matrix, store.retardation)
    if column.outlet is None:
        dispersion, velocity = column.dispersion[-1], column.velocity[-1]
        unlike_in_cycle = (column.same_cycle & (dispersion != dispersion[:, None])).any()
        if column.stores_in(-1) or unlike_in_cycle:
            complete = False
        else:
            add(column.matrix[-1] - np.diag(velocity**2 / (4 * dispersion)), column.retardation[-1])
    return in_order(points), complete


def _on_poles(column: Column) -> str:
    """A sentence on whether the column's poles are real.

    Without cycles, each species has a self-adjoint problem, which its parents only feed.
    In an unbounded layer with unlike D, a parent's X- can meet a daughter's X+ at a complex s.
    """
    unlike = column.outlet is None and np.ptp(column.dispersion[-1]) > 0
    if column.acyclic and not unlike:
        return "The column's own singularities are real; its poles are not listed."
    cause = "the last layer's dispersion differs" if column.acyclic else "reactions form a cycle"
    return (
        f"The column's own singularities may be complex, since {cause} between species. "
        "Its poles are not listed, and `frequency` is not proven to bound them."
    )


def _on_branch_points(points: tuple[complex, ...], complete: bool) -> str:
    if not points:
        return "It has no branch point." if complete else "Its branch points are not located."
    others = "" if complete else ", and at others that are not located"
    return f"It may have branch points, with cuts to their left, at s = {listed(points)}{others}."

"""What to try when an estimate is too large: another shape of contour, or a more careful kernel."""

from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ..inversion.auto import Goal
from ..transform.routes import EXTENDED, Kernel

# About the most by which each remedy cuts an error. What is further from its goal is left as it is.
_GENTLE_GAIN = 1e5
_GENTLER_GAIN = 30.0
_EXTENDED_GAIN = 1e4
PROGRESS = 2.0  # if a move of the line cut an error by less, a further move will not help
_NEGLIGIBLE = 1e-30  # of the peak: a species that is certainly below this is not worked for


class Remedy(NamedTuple):
    kernel: Kernel
    shape: str


class Trial(NamedTuple):
    """The `Sums` of all windows, with axes (time, point, species).

    `remedy` was tried last, and `gain` is the factor by which it cut each species' error.
    """

    values: Array
    error: Array
    aliasing: Array
    lasting: Array
    settled: bool
    remedy: Remedy
    gain: Array | float = np.inf

    @property
    def largest(self) -> Array:
        return np.abs(self.values) + self.error

    def improved_by(self, new: "Trial") -> "Trial":
        """For each value, the one with the smaller estimate."""
        chosen = ~(self.error <= new.error)
        error = np.where(chosen, new.error, self.error)
        return new._replace(
            values=np.where(chosen, new.values, self.values),
            error=error,
            aliasing=np.where(chosen, new.aliasing, self.aliasing),
            lasting=np.where(chosen, new.lasting, self.lasting),
            gain=self.error.max(axis=(0, 1)) / error.max(axis=(0, 1)),
        )


def remedies(kernels: list[Kernel]) -> list[Remedy]:
    """From the cheapest on. Steep contours are for faint species, which eigenvectors would blur."""
    for_faint_species = next((each for each in kernels if each.route == "general"), kernels[0])
    found = [Remedy(kernels[0], "usual")]
    for kernel in kernels:
        found.append(Remedy(kernel, "gentle"))
        if kernel is for_faint_species:
            found += [Remedy(kernel, "steep"), Remedy(kernel, "steeper")]
    return [*found, Remedy(kernels[-1], "gentler")]


def short_species(best: Trial, goal: Goal) -> Array:
    """Which species miss their own goal."""
    present = goal.by_species(best.largest) > _NEGLIGIBLE * goal.peak
    return present & (goal.by_species(best.error) > goal.own)


def may_help(remedy: Remedy, best: Trial, goal: Goal, least_peak: float) -> bool:
    """Whether it is worth its cost: always for the peak, and for a faint species within reach."""
    kernel, shape = remedy
    last = best.remedy
    error = goal.by_species(best.error)
    dear = kernel is EXTENDED or shape == "gentler"
    allowed = goal.tolerance * (max(goal.peak, least_peak) if dear else goal.peak)
    missed = not error.max() <= allowed
    short = short_species(best, goal)

    def for_any(condition: Array) -> bool:
        return bool((short & condition).any())

    if shape == "steep":
        return for_any(goal.by_species(best.aliasing) > goal.own)
    if shape == "steeper":
        return last.shape == "steep" and for_any(np.greater(best.gain, PROGRESS))
    if shape == "gentler":
        return missed and error.max() < _GENTLER_GAIN * allowed
    if missed:
        return True
    if kernel is not last.kernel and last.kernel.route != "general":
        return bool(short.any())  # eigenvectors mix a parent's rounding into all species
    if last.shape == "usual":
        return for_any(error < _GENTLE_GAIN * goal.own)
    reachable = goal.by_species(best.lasting) < goal.own
    return for_any(reachable & (error < _EXTENDED_GAIN * goal.own))

"""What to try when an estimate is too large: another line, or a more careful kernel."""

from typing import NamedTuple, TypeAlias

import numpy as np

from cases.model.fields import Array

from ..inversion.auto import Contour, Goal, Line
from ..problem import Problem
from ..transform.routes import DOUBLING, EXTENDED, Kernel

# About the most by which each remedy cuts an error. What is further from its goal is left as it is.
NEAR_GAIN = 1e5
_NEAREST_GAIN = 30.0
_EXTENDED_GAIN = 1e4
_EIGENVECTOR_GAIN = 100.0  # of the rounding of Cases I and II, by the nearer line
_LEAST_ROUNDING = 4.0  # times the irreducible error: no kernel in double precision does much better
_ROUNDING_AIM, _ALIASING_AIM = 0.5, 0.02  # of the goal, for a move partway; the second is cheap
_MOST_EXTENDED = 1e7  # nodes x layers x species^3, for a faint species: about half a minute
PROGRESS = 2.0  # if a move of the line cut an error by less, a further move will not help
# A far line magnifies most rounding, so a smaller gain there may be a chance low estimate.
_CLEAR_GAIN = 30.0
_NEGLIGIBLE = 1e-30  # of the peak: a species that is certainly below this is not worked for

Way: TypeAlias = tuple[float, float]  # as a Contour's
WHOLE_WAY = (1.0, 1.0)


class Remedy(NamedTuple):
    """A `cheaper` kernel may take over once the terms are small.

    If `partway`, the line moves only as far as the goal needs, which takes fewer nodes.
    """

    kernel: Kernel
    line: Line
    partway: bool = False


class Trial(NamedTuple):
    """The `Sums` of all windows, with axes (time, point, species).

    `remedy` was tried last, and `gain` is the factor by which it cut each species' error.
    """

    values: Array
    error: Array
    aliasing: Array
    irreducible: Array
    settled: bool
    remedy: Remedy
    evaluations: int
    gain: Array | float = np.inf

    @property
    def largest(self) -> Array:
        return np.abs(self.values) + self.error

    def improved_by(self, new: "Trial") -> "Trial":
        """For each value, the one with the smaller estimate, which must also reach the other."""
        far = new.remedy.line in (Line.FAR, Line.FURTHEST)
        chosen = ~(self.error <= new.error * (_CLEAR_GAIN if far else 1.0))
        error = np.where(chosen, new.error, self.error)
        other_error = np.where(chosen, self.error, new.error)
        error = np.fmax(error, np.abs(new.values - self.values) - other_error)
        return new._replace(
            values=np.where(chosen, new.values, self.values),
            error=error,
            aliasing=np.where(chosen, new.aliasing, self.aliasing),
            irreducible=np.where(chosen, new.irreducible, self.irreducible),
            gain=self.error.max(axis=(0, 1)) / error.max(axis=(0, 1)),
        )


def remedies(kernels: list[Kernel]) -> list[Remedy]:
    """From the cheapest on. Far lines are for faint species, which eigenvectors would blur."""
    for_faint_species = next((each for each in kernels if each.route == "general"), kernels[0])
    found = [Remedy(kernels[0], Line.USUAL), Remedy(kernels[0], Line.NEAR, partway=True)]
    for kernel in kernels:
        found.append(Remedy(kernel, Line.NEAR))
        if kernel is for_faint_species:
            found += [Remedy(kernel, Line.FAR), Remedy(kernel, Line.FURTHEST)]
    return [*found, Remedy(kernels[-1], Line.NEAREST)]


def inaccurate_species(best: Trial, goal: Goal) -> Array:
    """Which species miss their own goal."""
    present = goal.by_species(best.largest) > _NEGLIGIBLE * goal.peak
    return present & (goal.by_species(best.error) > goal.own)


def meets(best: Trial, goal: Goal) -> bool:
    """Whether every species has reached its goal."""
    return bool((goal.by_species(best.error) <= goal.own).all())


def way_needed(best: Trial, goal: Goal) -> Way:
    """The `way` towards the near line that brings the usual line's errors within the goal."""
    inaccurate = inaccurate_species(best, goal)
    rounding, aliasing = _rounding(best, goal), goal.by_species(best.aliasing)
    # More than a kernel's least rounding is cancellation, which may not fall as the line moves.
    cancels = rounding > np.maximum(goal.own, _LEAST_ROUNDING * goal.by_species(best.irreducible))
    if (inaccurate & cancels).any():
        return WHOLE_WAY
    return way_to_cut(rounding, aliasing, inaccurate, goal)


def way_to_cut(rounding: Array, aliasing: Array, species: Array, goal: Goal) -> Way:
    """For these errors on the usual line, in the `species` that are marked."""
    usual, near = Contour(goal.tolerance), Contour(goal.tolerance, line=Line.NEAR)

    def share(error: Array, aim: float, whole_gain: float) -> float:
        excess = (error / (aim * goal.own))[species].max(initial=1.0)
        return float(np.fmin(np.log(excess) / whole_gain, 1.0))

    return (
        share(rounding, _ROUNDING_AIM, usual.magnification - near.magnification),
        share(aliasing, _ALIASING_AIM, near.aliasing - usual.aliasing),
    )


def _rounding(best: Trial, goal: Goal) -> Array:
    """By species, with what truncation is left in a sum that has settled."""
    return goal.by_species(np.fmax(best.error - best.aliasing, 0))


def _is_futile(kernel: Kernel, best: Trial, goal: Goal, problem: Problem) -> bool:
    """Whether a more careful kernel must follow this one in any case, or none can help."""
    if kernel.route != "general" and len(problem.kernels) > 1:
        beyond_reach = _rounding(best, goal) > _EIGENVECTOR_GAIN * goal.own
        return bool((beyond_reach & inaccurate_species(best, goal)).any())
    if kernel is DOUBLING and best.remedy.kernel.route == "general":
        error, irreducible = goal.by_species(best.error), goal.by_species(best.irreducible)
        least_gain = np.where(irreducible < goal.own, _LEAST_ROUNDING, _CLEAR_GAIN)
        return bool((error < least_gain * irreducible)[~(error <= goal.own)].all())
    return False


def may_help(remedy: Remedy, best: Trial, goal: Goal, problem: Problem) -> bool:
    """Whether it is worth its cost: always for the peak, and for a faint species within reach."""
    kernel, line = remedy.kernel, remedy.line
    last = best.remedy
    error = goal.by_species(best.error)
    costly = kernel is EXTENDED or line is Line.NEAREST
    allowed = goal.tolerance * (problem.request.floored(goal.peak) if costly else goal.peak)
    missed = not error.max() <= allowed
    inaccurate = inaccurate_species(best, goal)

    def for_any(condition: Array) -> bool:
        return bool((inaccurate & condition).any())

    if remedy.partway:
        on_usual_line = last.line is Line.USUAL and bool(inaccurate.any())
        return on_usual_line and max(way_needed(best, goal)) < 1
    if _is_futile(kernel, best, goal, problem):
        return False
    if line is Line.FAR:
        return for_any(goal.by_species(best.aliasing) > goal.own)
    if line is Line.FURTHEST:
        return last.line is Line.FAR and for_any(np.greater(best.gain, PROGRESS))
    if line is Line.NEAREST:
        return missed and error.max() < _NEAREST_GAIN * allowed
    if missed:
        return True
    if kernel is not last.kernel and last.kernel.route != "general":
        return bool(inaccurate.any())  # eigenvectors mix a parent's rounding into all species
    if last.line is Line.USUAL or last.partway:
        return for_any(error < NEAR_GAIN * goal.own)
    layers, species = problem.column.dispersion.shape
    if kernel is EXTENDED and best.evaluations * layers * species**3 > _MOST_EXTENDED:
        return False
    reachable = goal.by_species(best.irreducible) < goal.own
    return for_any(reachable & (error < _EXTENDED_GAIN * goal.own))

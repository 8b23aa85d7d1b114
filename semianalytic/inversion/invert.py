"""`invert`: the inversion methods, on any transform F that a user gives.

f(t) = (1 / 2 pi i) integral of F(s) exp(s t) ds,        right of every singularity of F
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cases import AccuracyWarning, InputError
from cases.errors import warn_of_result
from cases.model import fields
from cases.model.fields import Array
from cases.model.parts import as_axis
from cases.model.request import LEAST_PEAK, largest

from ..exponentials import exponentials
from .auto import Contour, Goal, Integrand, Line, Window, integrate, lag_ranges
from .methods import NAMED, default_tolerance, method_order
from .rule import EPSILON
from .search import Singularities, find_singularities

# Nothing is known of the function a period later, and the real axis shows only its mean. One that
# oscillates, as t cos t does, is larger by up to (frequency x period)^2. So the estimate multiplies
# the aliasing, and a longer period first damps that by a further exp(-margin).
_UNSEEN_ALIASING = 1e5
_MARGIN = 20.0
_UNSEEN_TRUNCATION = 4.0  # a delay shortens the lags, and the taper leaks more than its move shows
_MOST_VALUES, _FEWEST_NODES = 1_000_000, 32  # in a batch
# The scan for poles: frequencies times t, and the order and size of a difference that shows one.
_SCANNED = np.geomspace(10, 3e4, 100)
_DIFFERENCES = 12
_ROUGH = 1e-8  # a smooth decay is rough too on so coarse a grid, but by less than this of its size


@dataclass(frozen=True, eq=False)
class Inverse:
    """The result of `invert`.

    Attributes:
        values: f(t), in the units of F per time. Its shape is that of t, then that of F's value.
        error_estimate: The estimated absolute error of each value.
        evaluations: The number of values of s, without those of the search and the check.
        method: The name of the inversion method.
        order: Its order, or None if `auto` chose the number of nodes.
        accurate: Whether every estimate is within the tolerance.

    Example:
        >>> result = pb.invert(lambda s: 1 / s**2, [3.0], method="talbot")
        >>> result.method, result.order, result.accurate
        ('talbot', 32, True)
    """

    values: Array
    error_estimate: Array
    evaluations: int
    method: str
    order: int | None
    accurate: bool


class KnownTransform(ABC):
    """A transform that tells `invert` of its singularities."""

    @property
    @abstractmethod
    def growth(self) -> float: ...

    @property
    @abstractmethod
    def frequency(self) -> float: ...

    @abstractmethod
    def _frequency_at(self, times: Array) -> float:
        """A frequency that the sum must pass at these times, although no singularity shows it."""


class _Counted:
    """A user's transform, flattened to axes (node, value), with a count of its evaluations."""

    def __init__(self, transform: Callable[[Array], Any]) -> None:
        self.transform, self.evaluations = transform, 0
        self.shape: tuple[int, ...] = ()

    def __call__(self, s: Array) -> Array:
        values = np.asarray(self.transform(s), dtype=complex)
        if values.shape[:1] != s.shape:
            raise InputError(
                f"the transform must give one value for each of {s.size} nodes, "
                f"but gave shape {values.shape}"
            )
        self.evaluations += s.size
        self.shape = values.shape[1:]
        return values.reshape(s.size, -1)

    @property
    def width(self) -> int:
        return int(np.prod(self.shape))

    @property
    def batch_size(self) -> int:
        return max(_FEWEST_NODES, _MOST_VALUES // self.width)

    def blend(self, s: Array) -> Array:
        """A mixture of the values, with the singularities of all. It is NaN where they overflow."""
        try:
            batches = np.array_split(s, -(-s.size // self.batch_size))
            values = (self(batch) for batch in batches)
            return np.concatenate([each @ (2 + np.sin(np.arange(self.width))) for each in values])
        except ArithmeticError:
            return np.full(s.size, np.nan)

    def at_nodes(self, s: Array, perturbed: Array) -> Array:
        """The values, by (node, 1, value). A perturbed node is moved by its last bit."""
        return self(np.where(perturbed, s * (1 + EPSILON), s))[:, None]


def invert(
    transform: Callable[[Array], Any],
    t: ArrayLike,
    *,
    method: str = "auto",
    order: int | None = None,
    tolerance: float | None = None,
    growth: float = 0.0,
    frequency: float | None = None,
    check: bool = True,
) -> Inverse:
    """The real function f(t) whose Laplace transform is `transform`.

    A transform from `laplace` brings its own `growth` and `frequency`, which stand for the
    defaults. Any other is searched for singularities, and `growth` is raised past those found.

    Args:
        transform: F(s). It takes a flat array of complex s [1/T], and returns an array whose first
            axis runs over them.
        t: Positive times [T], of any shape.
        method: One of `INVERSIONS`. A named method returns its raw numbers.
        order: The order of a named method; for `auto`, a fixed number of nodes in each window.
        tolerance: The error allowed, as a fraction of the peak [-]: by default 1e-10 for `auto`
            and 1e-5 for a named method. A miss is an AccuracyWarning.
        growth: A bound on the real parts of the singularities [1/T].
        frequency: A bound on their imaginary parts [1/T].
        check: Whether to search for singularities, and to take a named method's estimate from its
            distance to `auto`. The method's own estimate can be far too low.

    Returns:
        The values of f, their error estimates, and the work that they took.

    Example:
        >>> result = pb.invert(lambda s: 1 / (s + 1), [1.0, 2.0])
        >>> result.values.round(6).tolist()
        [0.367879, 0.135335]
    """
    order = method_order(method, order)
    if tolerance is None:
        tolerance = default_tolerance(method)
    tolerance = fields.fraction("tolerance", tolerance)
    growth = fields.finite("growth", growth)
    harmonics, frequency_at, search = 0.0, None, check
    if isinstance(transform, KnownTransform):
        frequency_at = transform._frequency_at
        harmonics = transform.frequency  # if it is that of a run of jumps, they are this far apart
        growth = growth or transform.growth
        search = check and growth < transform.growth
        frequency = transform.frequency if frequency is None else frequency
    frequency = None if frequency is None else fields.non_negative("frequency", frequency)
    times = np.array(fields.each("t", as_axis("t", np.ravel(t)), fields.positive))
    counted = _Counted(transform)

    with np.errstate(all="ignore"):
        found = find_singularities(_Counted(transform).blend, growth, times) if search else None
        growth = found.growth if found else growth
        # s F(s) at s = 1 / t is an average of f, which sets a scale where f itself has died away.
        mean = counted(np.array([growth + 1 / times.max()], dtype=complex))
        least_peak = LEAST_PEAK * (largest(np.abs(mean)) / times.max())
        known = _Known(frequency, frequency_at, harmonics, least_peak, found)
        automatic = partial(_automatic, counted, times, known)
        if method == "auto":
            values, estimate = automatic(Contour(tolerance, growth, order=order))
            evaluations = counted.evaluations
        else:
            assert order is not None
            batches = NAMED[method].batches(counted, times, order, growth, counted.width)
            values, estimate = map(np.concatenate, zip(*batches, strict=True))
            evaluations = counted.evaluations
            if check:
                trusted, doubt = automatic(
                    Contour(min(tolerance, default_tolerance("auto")), growth)
                )
                estimate = doubt + np.abs(values - trusted)

    estimate = np.where(np.isfinite(estimate + values), estimate, np.inf)
    allowed = tolerance * max(largest(values), least_peak)
    accurate = bool(estimate.max() <= allowed)
    if not accurate:
        message = (
            f"with inversion {method!r} the estimated error is {estimate.max():.1e}, "
            f"above the {allowed:.1e} allowed"
        )
        warn_of_result(AccuracyWarning(message), stacklevel=2)
    shape = np.shape(t) + counted.shape
    values, estimate = values.reshape(shape), estimate.reshape(shape)
    return Inverse(values, estimate, evaluations, method, order, accurate)


class _Known(NamedTuple):
    """What is known before any sum. A `frequency` of None has to be looked for."""

    frequency: float | None
    frequency_at: Callable[[Array], float] | None
    harmonics: float
    least_peak: float
    found: Singularities | None


def _automatic(
    transform: _Counted, times: Array, known: _Known, contour: Contour
) -> tuple[Array, Array]:
    """The values and estimates of `auto`, window by window, on ever nearer lines as needed."""
    frequency, frequency_at, harmonics, least_peak, found = known
    values, estimate = np.zeros((2, times.size, transform.width))
    integrand = Integrand(transform.at_nodes, transform.batch_size)
    unseen = 0.0
    if not contour.order:
        contour, unseen = replace(contour, margin=_MARGIN), _UNSEEN_ALIASING

    for floor, high in lag_ranges(times):
        rows = np.flatnonzero((times > floor) & (times <= high))
        low, highest = times[rows].min(), frequency
        if highest is None:
            highest = max(
                _scan(transform, contour.growth, high), found.frequency_at(low) if found else 0
            )
        window = Window(
            low=low,
            high=high,
            frequency=Window.past_poles(highest)
            + (frequency_at(times[rows]) if frequency_at else 0),
            rows=rows.size,
            weights=partial(_weights, times[rows]),
            oscillation=highest,
            harmonics=harmonics,
        )
        goal = Goal(contour.tolerance, partial(max, least_peak), np.zeros(1), own_peak=None)
        for line in (Line.USUAL, Line.NEAR, Line.NEAREST):
            sums = integrate(integrand, window, replace(contour, line=line), goal)
            error = sums.error + unseen * sums.aliasing + _UNSEEN_TRUNCATION * sums.truncation
            if line is Line.USUAL or error.max() < estimate[rows].max():
                values[rows], estimate[rows] = sums.values, error
            if contour.order or not sums.settled or error.max() <= goal.overall:
                break
    return values, estimate


def _weights(lags: Array, s: Array) -> Array:
    return exponentials(lags, s)[..., None]


def _scan(transform: _Counted, growth: float, t: float) -> float:
    """The highest frequency at which |s F| is rough. A pole near the line shows from far away."""
    frequencies = _SCANNED / t
    s = 1 / t + 1j * frequencies
    sizes = np.abs(transform(s + growth) * s[:, None])
    roughness = np.abs(np.diff(sizes, n=_DIFFERENCES, axis=0)).max(axis=1)
    rough = np.flatnonzero(roughness > _ROUGH * largest(sizes))
    return float(frequencies[rough[-1] + _DIFFERENCES // 2]) if rough.size else 0.0

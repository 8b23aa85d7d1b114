"""The inversion methods, on a transform that the user writes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cases import AccuracyWarning, InputError
from cases.errors import warn_of_result
from cases.model import fields
from cases.model.fields import Array
from cases.model.parts import as_axis
from cases.model.request import LEAST_PEAK, largest

from ..algebra import exponentials
from .auto import Contour, Window, integrate, mix, window_tops
from .goal import Goal
from .methods import NAMED, default_tolerance, method_order

# Nothing is known of the function a period later, and the probe on the real axis sees only its mean.
# One that oscillates, as t cos t does, is larger by up to (frequency x period)^2. So the estimate
# multiplies the aliasing, and a longer period first damps that by a further exp(-margin).
_UNSEEN_ALIASING = 1e5
_MARGIN = 20.0


@dataclass(frozen=True, eq=False)
class Inverse:
    """`values` and `error_estimate` have the shape of t, followed by that of one value of the transform."""

    values: Array
    error_estimate: Array
    evaluations: int
    method: str
    order: int | None
    accurate: bool


class _Counted:
    """A user's transform, flattened to axes (node, value)."""

    def __init__(self, transform: Callable[[Array], Any]) -> None:
        self.transform, self.evaluations = transform, 0
        self.shape: tuple[int, ...] = ()

    def __call__(self, s: Array) -> Array:
        values = np.asarray(self.transform(s), dtype=complex)
        if values.shape[:1] != s.shape:
            raise InputError(
                f"the transform must give one value for each of {s.size} nodes, but gave shape {values.shape}"
            )
        self.evaluations, self.shape = self.evaluations + s.size, values.shape[1:]
        return values.reshape(s.size, -1)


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
    """The real function whose Laplace transform is `transform`, at positive times.

    `transform` takes a flat array of complex s and returns an array whose first axis runs over them. It must have no
    singularity to the right of `growth`. `frequency` bounds the imaginary parts of the singularities; without it,
    `auto` scans the line for them, up to 20,000 / t. `tolerance` and `check` are as in `solve`.
    """
    order = method_order(method, order)
    tolerance = (
        default_tolerance(method) if tolerance is None else fields.fraction("tolerance", tolerance)
    )
    growth = fields.finite("growth", growth)
    frequency = None if frequency is None else fields.non_negative("frequency", frequency)
    times = np.array(fields.each("t", as_axis("t", np.ravel(t)), fields.positive))
    counted = _Counted(transform)
    with np.errstate(all="ignore"):
        # s F(s) at s = 1 / t is an average of f, which sets a scale where f itself has died away.
        scale = (
            largest(np.abs(counted(np.array([growth + 1 / times.max()], dtype=complex))))
            / times.max()
        )
        if method == "auto":
            values, estimate = _automatic(
                counted, times, Contour(tolerance, growth, order=order), frequency, scale
            )
            evaluations = counted.evaluations
        else:
            assert order is not None
            batches = NAMED[method].batches(
                counted, times, order, growth, int(np.prod(counted.shape))
            )
            values, estimate = (np.concatenate(arrays) for arrays in zip(*batches, strict=True))
            evaluations = counted.evaluations
            if check:
                trusted, own = _automatic(
                    counted, times, Contour(min(tolerance, 1e-10), growth), frequency, scale
                )
                estimate = own + np.abs(values - trusted)
    estimate = np.where(np.isnan(estimate + values), np.inf, estimate)
    allowed = tolerance * max(largest(values), LEAST_PEAK * scale)
    if not (accurate := bool(estimate.max() <= allowed)):
        message = f"with inversion {method!r} the estimated error is {estimate.max():.1e}, above the {allowed:.1e} allowed"
        warn_of_result(AccuracyWarning(message), stacklevel=2)
    shape = np.shape(t) + counted.shape
    return Inverse(
        values.reshape(shape), estimate.reshape(shape), evaluations, method, order, accurate
    )


def _automatic(
    transform: _Counted, times: Array, contour: Contour, frequency: float | None, scale: float
) -> tuple[Array, Array]:
    def with_twins(s: Array, twin: Array, weights: Array, picked: Array) -> tuple[Array, Array]:
        return mix(
            transform(np.where(twin, s * (1 + np.finfo(float).eps), s))[:, None], weights, picked
        )

    values, estimate = np.zeros((2, times.size, int(np.prod(transform.shape))))
    contour, batch = (
        replace(contour, margin=0.0 if contour.order else _MARGIN),
        max(32, 1_000_000 // values.shape[1]),
    )
    for floor, high in window_tops(times):
        rows = np.flatnonzero((times > floor) & (times <= high))
        lags = times[rows]
        highest = _scan(transform, contour.growth, high) if frequency is None else frequency
        window = Window(
            lags.min(), high, 1.1 * highest, rows.size, 1, partial(_weights, lags), highest
        )
        goal = Goal(contour.tolerance, LEAST_PEAK * scale, np.zeros(1), own_peak=None)
        for shape in ("usual", "gentle", "gentler"):
            sums = integrate(
                with_twins, window, replace(contour, shape=shape), goal, rows.size, batch
            )
            error = sums.error + sums.aliasing * (0.0 if contour.order else _UNSEEN_ALIASING)
            if shape == "usual" or error.max() < estimate[rows].max():
                values[rows], estimate[rows] = sums.values, error
            if contour.order or not sums.settled or error.max() <= goal.overall:
                break
    return values, estimate


def _weights(lags: Array, s: Array) -> Array:
    return exponentials(lags, s)[..., None]


def _scan(transform: _Counted, growth: float, t: float) -> float:
    """The highest frequency at which |s F| is rough along the line. A pole near the line shows from far away."""
    frequencies = np.geomspace(10, 3e4, 100) / t
    s = 1 / t + 1j * frequencies
    sizes = np.abs(transform(s + growth) * s[:, None])
    roughness = np.abs(np.diff(sizes, n=12, axis=0)).max(axis=1)
    # A smooth decay is rough too on so coarse a grid, but only in proportion to its own size.
    rough = np.flatnonzero(roughness > 1e-8 * largest(sizes))
    return float(frequencies[rough[-1] + 6]) if rough.size else 0.0

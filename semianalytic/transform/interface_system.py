"""The interface system: a block-tridiagonal sweep that joins the layers.

With l and r the values at a layer's two edges, its dispersive fluxes there are

    theta D C'(left)  = B (r - l) - a l + p,        theta D C'(right) = C (r - l) + e r - q.

Carrying the small parts a and e apart from B and C keeps the sweep free of subtraction. Thin layers and late times,
where a and e are all that tells one s from another, then cost no digits.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ..algebra import inverse, multiply
from .column import Column

_LAYER_ROUNDING = 16  # rounding units that a layer's fluxes gather, over a series and its doublings


class Slab(NamedTuple):
    """The matrices and vectors above. `outflow` is C + e, which would cancel if it were added up under net growth."""

    B: Array
    C: Array
    a: Array
    e: Array
    outflow: Array
    p: Array
    q: Array


class Tail(NamedTuple):
    """An unbounded layer: theta D C' = -a l + p at its edge."""

    a: Array
    p: Array


def edge_values(
    column: Column,
    slabs: Sequence[Slab],
    tail: Tail | None,
    inlet: Array,
    outlet: Array,
    nudge: Array,
    invert: Callable[[Array], Array] = inverse,
) -> list[Array]:
    """The transform at every edge, from the inlet on, each with axes (..., species, channel)."""
    size = slabs[0].a.shape[-1]

    def robin(end: int, data: Array) -> tuple[Array, Array, Array]:
        """The condition as  alpha c + beta (outward theta D c') = data,  scaled so that its rows are comparable."""
        condition = column.ends[end]
        dispersion = column.dispersion[-end, :size].astype(nudge.dtype)  # in the working precision
        a, b = condition.a[:size], condition.b[:size] / dispersion / column.water_content[-end]
        scale = np.where(b != 0, b, a)
        # Against the flow, a flux inlet nearly cancels the layers' own terms. Their rounding hardly depends on s, so
        # twin nodes would share it; they feel a disturbance of that size in the condition instead.
        disturbance = (nudge.reshape(-1, *[1] * (data.ndim - 1)) - 1) * np.where(
            a * b < 0, _LAYER_ROUNDING, 1
        )
        return (
            np.diag(a / scale) * (1 + disturbance),
            (b / scale)[:, None],
            data / scale[:, None],
        )

    def on_first_channel(vector: Array) -> Array:
        if inlet.shape[-1] == 1:
            return vector
        padded = np.zeros_like(inlet)
        padded[..., :1] = vector
        return padded

    beta: Array | float
    alpha, beta, data = (
        robin(1, outlet) if tail is None else (tail.a, 1.0, on_first_channel(tail.p))
    )
    steps = []
    for slab in reversed(slabs):
        if isinstance(beta, np.ndarray):
            slab = slab._replace(
                C=beta * slab.C, e=beta * slab.e, outflow=beta * slab.outflow, q=beta * slab.q
            )
        pivot = invert(alpha + slab.outflow)
        offset = multiply(pivot, data + on_first_channel(slab.q))
        steps.append((multiply(pivot, slab.C), offset))
        alpha = slab.a + multiply(slab.B, multiply(pivot, alpha + slab.e))
        data = on_first_channel(slab.p) + multiply(slab.B, offset)
        beta = 1.0

    own, weight, given = robin(0, inlet)
    values = [multiply(invert(own + weight * alpha), given + weight * data)]
    for carry, offset in reversed(steps):
        values.append(multiply(carry, values[-1]) + offset)
    return values

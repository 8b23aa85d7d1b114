"""Closed forms for one clean, unbounded layer with a unit source. They owe nothing to either solver.

    R dc/dt = D c'' - v c' - decay c

Every product of a large exponential and a small erfc goes through erfcx, so nothing overflows at any Peclet number.
`x` and `t` broadcast against each other.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfc, erfcx

from ..errors import InputError
from ..model import fields
from ..model.case import Case
from ..model.fields import Array
from ..model.signals import Term

__all__ = ["ogata_banks", "sun_chain", "van_genuchten"]


def ogata_banks(
    x: ArrayLike, t: ArrayLike, *, velocity: float, dispersion: float, retardation: float = 1.0
) -> Array:
    """Ogata and Banks (1961): c = 1 at the inlet, and no decay."""
    return van_genuchten(x, t, velocity=velocity, dispersion=dispersion, retardation=retardation)


def van_genuchten(
    x: ArrayLike,
    t: ArrayLike,
    *,
    velocity: float,
    dispersion: float,
    retardation: float = 1.0,
    decay: float = 0.0,
    inlet: str = "concentration",
) -> Array:
    """Van Genuchten and Alves (1982), with a "concentration" (first-type) or "flux" (third-type) inlet."""
    fields.choice("inlet", inlet, ("concentration", "flux"))
    v = (fields.positive if inlet == "flux" else fields.finite)("velocity", velocity)
    d, r = fields.positive("dispersion", dispersion), fields.positive("retardation", retardation)
    decay = fields.non_negative("decay", decay)
    x, t = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(t, dtype=float))
    if not ((x >= 0) & (t >= 0) & np.isfinite(x) & np.isfinite(t)).all():
        raise InputError("x and t must be finite and not negative")
    tau = np.where(t > 0, t, 1.0) / r
    u = np.sqrt(v * v + 4 * decay * d)
    excess = 4 * decay * d / (u + v) if v > 0 else u - v  # u - v, without cancellation
    width = 2 * np.sqrt(d * tau)
    behind = np.exp(-excess * x / (2 * d)) * erfc((x - u * tau) / width)
    bell = np.exp(-(((x - v * tau) / width) ** 2) - decay * tau)
    mirrored = erfcx((x + u * tau) / width)
    if inlet == "concentration":
        value = (behind + bell * mirrored) / 2
    else:
        # The published form has two terms of size 1/decay that cancel. Together they are a divided difference.
        slope = _erfcx_slope((x + v * tau) / width, excess * tau / width)
        value = v / (v + u) * (behind - bell * (mirrored + 2 * v * tau / width * slope))
    return np.where(t > 0, value, 0.0)


def _erfcx_slope(z: Array, step: Array) -> Array:
    """(erfcx(z + step) - erfcx(z)) / step: directly for a long step, else as the mean of the derivative."""
    short = step < 0.25 * (1 + z)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    w = z[..., None] + step[..., None] * (nodes + 1) / 2
    # The derivative 2 w erfcx(w) - 2/sqrt(pi) cancels for large w; the continued fraction of erfcx gives it directly.
    far, rest = np.maximum(w, 2.0), np.zeros(w.shape)
    for order in range(90, 0, -1):
        rest = order / 2 / (far + rest)
    derivative = np.where(w > 2, -2 * rest * erfcx(w), 2 * w * erfcx(w) - 2 / np.sqrt(np.pi))
    return np.where(
        short, derivative @ weights / 2, (erfcx(z + step) - erfcx(z)) / np.where(short, 1.0, step)
    )


def sun_chain(
    x: ArrayLike,
    t: ArrayLike,
    *,
    velocity: float,
    dispersion: float,
    rates: Sequence[float],
    yields: Sequence[float] | None = None,
    sources: Sequence[float] | None = None,
    retardation: float = 1.0,
    inlet: str = "concentration",
) -> Array:
    """Sun, Petersen and Clement (1999): a chain with distinct rates and one retardation; species on the last axis.

    `yields` default to 1, and `sources` to 1 for the first species alone.
    """
    k = np.array(fields.each("rates", rates, fields.non_negative))
    shares = (
        np.ones(max(k.size - 1, 0))
        if yields is None
        else np.array(fields.each("yields", yields, fields.finite))
    )
    values = (
        np.eye(1, k.size)[0]
        if sources is None
        else np.array(fields.each("sources", sources, fields.finite))
    )
    if shares.size != k.size - 1 or values.size != k.size:
        raise InputError(
            f"{k.size} rates need {k.size - 1} yields and {k.size} sources, got {shares.size} and {values.size}"
        )
    weights = _chain_weights(k, shares, values)
    if not np.abs(weights).max() <= 1e5 * np.abs(values).max():
        raise InputError(
            f"Sun's chain cancels when rates are equal or nearly so, got {k.tolist()}; use a solver"
        )
    singles = [
        van_genuchten(
            x,
            t,
            velocity=velocity,
            dispersion=dispersion,
            retardation=retardation,
            decay=rate,
            inlet=inlet,
        )
        for rate in k
    ]
    return np.stack(singles, axis=-1) @ weights.T


def _chain_weights(rates: Array, yields: Array, sources: Array) -> Array:
    """Species i is the sum over j of weight[i, j] times the single-species solution with rate j."""
    weights = np.zeros((rates.size, rates.size))
    with np.errstate(all="ignore"):
        for i in range(rates.size):
            if i:
                weights[i, :i] = (
                    yields[i - 1] * rates[i - 1] * weights[i - 1, :i] / (rates[i] - rates[:i])
                )
            weights[i, i] = sources[i] - weights[i, :i].sum()
    return weights


def for_case(case: Case, x: Array, t: Array) -> Array | None:
    """The closed form on (time, position, species), if the case is one that has a well-conditioned one."""
    model = case.coefficients
    matrix, signals = model.matrix[0], model.inlet.signals
    rates, links = -np.diag(matrix), np.diag(matrix, -1)
    if (
        model.thickness[0] < np.inf
        or model.initial.any()
        or model.production.any()
        or np.ptp(model.dispersion)
        or np.ptp(model.retardation)
        or not (
            case.inlet.type == "concentration"
            or (case.inlet.type == "flux" and model.velocity[0] > 0)
        )
        or not all(
            isinstance(part, Term) and part == Term(part.amplitude)
            for signal in signals
            for part in signal
        )
        or (matrix != np.diag(-rates) + np.diag(links, -1)).any()
        or (rates < 0).any()
        or not rates[:-1].all()
        or np.isinf(t).any()
    ):
        return None
    sources = np.array(
        [sum(float(part(1.0)) for part in signal) for signal in signals], dtype=float
    )
    if (
        not np.abs(_chain_weights(rates, links / rates[:-1], sources)).max()
        <= 20 * np.abs(sources).max()
    ):
        return None
    return sun_chain(
        x,
        t[:, None],
        velocity=model.velocity[0],
        dispersion=model.dispersion[0, 0],
        retardation=model.retardation[0, 0],
        rates=rates.tolist(),
        yields=(links / rates[:-1]).tolist(),
        sources=sources.tolist(),
        inlet=case.inlet.type,
    )

"""The mean concentration in a block over that at its surface, where  laplacian(c) = z c / size^2.

slab       tanh(r) / r,    with r = sqrt(z)
cylinder   2 I1(r) / (r I0(r))
sphere     3 (r coth(r) - 1) / r^2
"""

from collections.abc import Callable
from typing import Any

from flint import acb, arb, ctx

_FIRST_EXTRA_BITS = 32  # enough wherever nothing cancels

_SHAPES: dict[str, Callable[[Any], Any]] = {
    "slab": lambda r: r.tanh() / r,
    "cylinder": lambda r: 2 * r.bessel_i(1, scaled=True) / (r * r.bessel_i(0, scaled=True)),
    "sphere": lambda r: 3 * (r / r.tanh() - 1) / (r * r),
}


def mean_over_surface(shape: str, z: Any) -> Any:
    """To the full working precision. Flint's error bounds tell how many bits have cancelled."""
    if not z.is_finite():
        raise ZeroDivisionError("an eigenvalue is not finite at this precision")
    wanted, extra = ctx.prec, _FIRST_EXTRA_BITS
    if abs(z) < arb(2) ** -wanted:
        return acb(1)
    try:
        while True:
            ctx.prec = wanted + extra
            value = _SHAPES[shape](z.sqrt().mid())
            if value.rel_accuracy_bits() >= wanted:
                return value.mid()
            extra *= 2
    finally:
        ctx.prec = wanted

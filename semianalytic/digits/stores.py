"""What stores take from their host and what they hold, in multiple precision.

Water in a store has  K = s R - M  and a source q = R f, both with its own stores' shares. Left
alone it would be at P = K^-1 q. With C_s at its surface,

    mean = P + Phi (C_s - P),    taken = capacity K Phi (C_s - P) = exchange (C - C_s)

Phi is a function of D^-1 K. For unbounded rock it is the inverse square root, and `mean` is the
integral into the rock. For a block, with r^2 = size^2 D^-1 K, it is

    slab       tanh(r) / r
    cylinder   2 I1(r) / (r I0(r))
    sphere     3 (r coth(r) - 1) / r^2
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from flint import acb, acb_mat, arb, ctx

from cases.model.coefficients import StoreCoefficients

from .matrices import Affine, Transformed, column, diagonal, function_of, identity, inverse, solve

_FIRST_EXTRA_BITS = 32  # enough wherever nothing cancels

_SHAPES: dict[str, Callable[[Any], Any]] = {
    "slab": lambda r: r.tanh() / r,
    "cylinder": lambda r: 2 * r.bessel_i(1, scaled=True) / (r * r.bessel_i(0, scaled=True)),
    "sphere": lambda r: 3 * (r / r.tanh() - 1) / (r * r),
}


class Response(NamedTuple):
    """What stores take and hold per volume of the layer, and their means, as functions of C."""

    taken: Affine
    held: Affine
    means: dict[StoreCoefficients, Affine]


def response(problem: Transformed, stores: Sequence[StoreCoefficients]) -> Response:
    """The response of all these stores together."""
    size = len(problem.model.species)
    taken = held = Affine.linear(acb_mat(size, size))
    means = {}
    for store in stores:
        own = _sorption(problem, store) if store.type == "sorption" else _water(problem, store)
        taken, held = taken + own.taken, held + own.held
        means.update(own.means)
    return Response(taken, held, means)


def _sorption(problem: Transformed, store: StoreCoefficients) -> Response:
    """Kinetic sorption:  (s - M + k) held = k S C + S f,  and  taken = k (S C - held)."""
    assert store.exchange is not None
    capacities = store.capacity.tolist()
    rate, capacity = diagonal(store.exchange.tolist()), diagonal(capacities)
    operator = problem.operator(store.retardation, store.matrix) + rate
    gained = Affine(rate * capacity, capacity * _initial(problem, store))
    held = gained.times(inverse(operator))
    taken = Affine.linear(rate * capacity) + held.times(-rate)
    per_capacity = diagonal([1 / arb(each) if each else 0 for each in capacities])
    return Response(taken, held, {store: held.times(per_capacity)})


def _water(problem: Transformed, store: StoreCoefficients) -> Response:
    """Immobile water, blocks or rock, by the module's equations."""
    capacity = arb(store.capacity[0])  # the same for each species
    retardation = diagonal(store.retardation.tolist())
    nested = response(problem, store.stores)
    operator = problem.operator(store.retardation, store.matrix) + nested.taken.slope / capacity
    source = retardation * _initial(problem, store) - nested.taken.offset / capacity
    alone = solve(operator, source)

    shape = _shape(store, operator)
    uptake = operator * shape * capacity
    excess = Affine(identity(alone.nrows()), -alone)  # C_s - P
    if store.exchange is not None:  # in this form, an exchange may be 0
        film = diagonal(store.exchange.tolist())
        excess = excess.times(solve(film + uptake, film))

    above_alone = excess.times(shape)
    mean = Affine(above_alone.slope, above_alone.offset + alone)
    held = mean.times(retardation * capacity) + nested.held.of(mean)
    means = {inner: own.of(mean) for inner, own in nested.means.items()}
    return Response(excess.times(uptake), held, {store: mean, **means})


def _shape(store: StoreCoefficients, operator: Any) -> Any:
    """Phi, the mean in a store over the value at its surface."""
    if store.diffusion is None:
        return identity(operator.nrows())
    over_diffusion = diagonal([1 / arb(each) for each in store.diffusion.tolist()]) * operator
    if store.size is None:
        return function_of(over_diffusion, lambda value: value.rsqrt())
    scaled = over_diffusion * arb(store.size) ** 2
    return function_of(scaled, partial(mean_over_surface, store.type))


def _initial(problem: Transformed, store: StoreCoefficients) -> Any:
    return column((store.initial * problem.filled).tolist())


def mean_over_surface(shape: str, z: Any) -> Any:
    """Phi at z = r^2, to the working precision. Flint's bounds tell how many bits cancelled."""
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

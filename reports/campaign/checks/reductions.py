"""Changes to a case that reduce it to a simpler problem.

The column becomes a tracer, a vessel or a steady state. A store comes to equilibrium, stops
exchanging, or becomes a thick slab. A reaction network is closed, so that it keeps its mass.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cases import Boundary, Case, NoSteadyStateError, Solution, Term
from cases.model.coefficients import Coefficients, Condition, StoreCoefficients, with_nested
from cases.model.fields import Array
from cases.model.signals import Part

from ...derived_cases import (
    ends_of,
    rebuilt,
    with_each_end,
    with_each_holder,
    with_each_reservoir,
    with_each_store,
)
from .subject import UNTESTED, Finding, Subject, agreement

_TAYLOR_TERMS = 17  # at a norm below 1/4, the next is below the rounding of a long double
_LATE = np.array([50, 100, np.inf])  # durations after the last switch
_SETTLED = 1e-6  # of the peak: a case that drifts more between the late times tests nothing

# Rates of exchange, per duration. A store lags behind its water by the inverse of its rate, so the
# faster solution misses the limit by a hundredth of its distance from the slower. A tenth is
# allowed.
_FAST, _FASTER = 1e9, 1e11
_REMAINING = 0.1
# A slab's half-thickness over sqrt(D t / R). Its middle is then felt as erfc(8) = 1e-29.
_THICK = 8

_RATE_ROUNDING = 2e-16  # relative: by this much, the columns of a closed M miss a sum of zero


def total_is_a_tracer(subject: Subject) -> Finding | None:
    """In a closed network of species that move alike, their sum cannot tell that they react."""
    case, model = subject.case, subject.case.coefficients
    if len(case.species) == 1:
        return None
    alike = _moving_alike(with_closed_networks(model))
    summed = _total(alike)
    network = subject.solve(rebuilt(case, alike, **ends_of(alike)))
    tracer = subject.solve(rebuilt(case, summed, species=summed.species, **ends_of(summed)))
    leak = leak_rate(alike) * subject.duration * tracer.peak
    estimate = network.error_estimate.sum(axis=2) + tracer.error_estimate[..., 0] + leak
    total = tracer.concentration[..., 0]
    return agreement(network.concentration.sum(axis=2) - total, estimate, tracer.peak, total)


def _moving_alike(model: Coefficients) -> Coefficients:
    """The model with the first species' transport, exchange and kind of ends for all species."""

    def like_first(owner: Any, *names: str) -> Any:
        arrays = {name: array for name in names if (array := getattr(owner, name)) is not None}
        first = [0] * len(model.species)
        return replace(owner, **{name: array[..., first] for name, array in arrays.items()})

    of_stores = ("capacity", "retardation", "exchange", "diffusion")
    alike = like_first(model, "dispersion", "retardation")
    alike = with_each_store(alike, lambda store: like_first(store, *of_stores))
    alike = with_each_end(alike, lambda end: like_first(end, "a", "b"))
    return with_each_reservoir(alike, lambda reservoir: like_first(reservoir, "flushing"))


def _total(model: Coefficients) -> Coefficients:
    """One inert species, with the first one's transport and the sum of all the data."""

    def added(array: Array) -> Array:
        return array.sum(axis=-1, keepdims=True)

    def of_holder(holder: Any) -> Any:
        return replace(holder, initial=added(holder.initial), matrix=0 * holder.matrix)

    def of_end(end: Condition) -> Condition:
        return replace(end, signals=(tuple(part for signal in end.signals for part in signal),))

    summed = with_each_end(with_each_holder(model, of_holder), of_end)
    summed = replace(summed, production=added(model.production))
    return replace(summed.with_species(np.array([0])), species=("total",))


def closed_column(subject: Subject) -> Finding:
    """Each point is a stirred vessel,  R dc/dt = M c + gamma,  with any well-mixed stores.

    That needs one chemistry throughout, a uniform start and no gradient at the ends.
    """
    case, model = subject.case, subject.case.coefficients
    size, layers = len(case.species), len(case.layers)
    start = 1 / np.arange(1.0, size + 1)
    production = np.eye(size)[-1] * 0.3 / subject.duration
    retardation, matrix = model.retardation[0], model.matrix[0]
    uniform = replace(
        model,
        retardation=np.array([retardation] * layers),
        matrix=np.array([matrix] * layers),
        initial=np.array([start] * layers),
        production=np.array([production] * layers),
        stores=_uniform_stores(model, start),
    )
    got = subject.solve(rebuilt(case, uniform, inlet=Boundary(), outlet=None))

    expected, rounding = _vessel_concentrations(uniform, got.t)
    estimate = got.error_estimate + rounding * got.peak
    return agreement(got.concentration - expected[:, None], estimate, got.peak, expected)


def _uniform_stores(model: Coefficients, start: Array) -> tuple[tuple[StoreCoefficients, ...], ...]:
    """The well-mixed stores of one layer in all of them, in proportion to their water."""
    by_layer = [tuple(each for each in own if each.diffusion is None) for own in model.stores]
    chosen = max(by_layer, key=len, default=())

    def scaled(store: StoreCoefficients, share: float) -> StoreCoefficients:
        assert store.exchange is not None
        return replace(
            store,
            capacity=store.capacity * share,
            exchange=store.exchange * (1.0 if store.type == "sorption" else share),
            initial=0.6 * np.flip(start),  # out of equilibrium with the water
            stores=tuple(scaled(inner, share) for inner in store.stores),
        )

    shares = model.water_content / model.water_content.max() if chosen else ()
    return tuple(tuple(scaled(store, share) for store in chosen) for share in shares)


def _vessel_concentrations(model: Coefficients, t: Array) -> tuple[Array, float]:
    """The first layer's concentrations if nothing moved along x, and their relative rounding.

    The unknowns are the masses in the water and in each store, over theta.
    """
    size, theta = len(model.species), np.longdouble(model.water_content[0])
    stores = with_nested(model.stores_in(0))
    count = size * (1 + len(stores)) + 1  # one more, which stays at 1, carries the production
    rates = np.zeros((count, count), dtype=np.longdouble)
    state = np.ones(count, dtype=np.longdouble)
    slots = iter(np.arange(count - 1).reshape(-1, size))

    def place(capacity: Array, matrix: Array, retardation: Array, initial: Array) -> Array:
        own = next(slots)
        rates[np.ix_(own, own)] = matrix.astype(np.longdouble) / retardation
        state[own] = capacity * initial
        return own

    def add(store: StoreCoefficients, host: Array, host_capacity: Array) -> None:
        assert store.exchange is not None
        capacity = store.capacity / theta * store.retardation
        own = place(capacity, store.matrix, store.retardation, store.initial)
        if store.type == "sorption":
            uptake, release = store.exchange * capacity / host_capacity, store.exchange
        else:
            conductance = store.exchange / theta
            uptake, release = conductance / host_capacity, conductance / capacity
        for source, target, rate in ((host, own, uptake), (own, host, release)):
            rates[source, source] -= rate
            rates[target, source] += rate
        for inner in store.stores:
            add(inner, own, capacity)

    retardation = model.retardation[0].astype(np.longdouble)
    water = place(retardation, model.matrix[0], retardation, model.initial[0])
    rates[water, -1] = model.production[0]
    for store in model.stores_in(0):
        add(store, water, retardation)

    masses = np.array([_exponential(rates * time) @ state for time in t])
    # An exchange that is added to a reaction's rate rounds it.
    fastest = np.abs(np.diagonal(rates)).max() if stores else 0.0
    rounding = float(np.finfo(np.longdouble).eps * fastest * t.max())
    return (masses[:, water] / retardation).astype(float), rounding


def _exponential(matrix: Array) -> Array:
    """The matrix exponential, by scaling and squaring of exp - 1.

    scipy.linalg.expm loses half its digits on a chain with nearly equal rates.
    """
    _, exponent = math.frexp(float(np.abs(matrix).sum(axis=1).max()))
    halvings = max(0, exponent + 2)  # to a norm below 1/4
    step = term = total = matrix / 2**halvings
    for power in range(2, _TAYLOR_TERMS + 1):
        term = term @ step / power
        total = total + term
    for _ in range(halvings):
        total = total @ total + 2 * total
    return total + np.eye(len(matrix))


def approaching_the_steady_state(subject: Subject) -> Finding:
    late = subject.switches[-1] + subject.duration * _LATE
    try:
        got = subject.solve(_settling(subject.case, subject.duration), t=late)
    except NoSteadyStateError:
        return UNTESTED
    earlier, later, steady = got.concentration
    drift = np.abs(later - earlier).max()
    if drift > _SETTLED * got.peak:
        return UNTESTED
    estimate = got.error_estimate[1] + got.error_estimate[2] + drift
    return agreement(later - steady, estimate, got.peak, got.concentration[1:])


def _settling(case: Case, duration: float) -> Case:
    """The case with a common decay and its varying sources stopped, so that it soon settles."""

    def stopped(part: Part) -> Part:
        if isinstance(part, Term) and (part.omega or part.decay or part.power):
            return replace(part, stop=min(part.stop, part.start + duration))
        return part

    ends: dict[str, Any] = {}
    for name, end in (("inlet", case.inlet), ("outlet", case.outlet)):
        if end:
            signals = {species: [*map(stopped, signal)] for species, signal in end.value.items()}
            ends[name] = replace(end, value=signals)
    stopping = replace(case, **ends)

    def decaying(holder: Any) -> Any:
        retardation = getattr(holder, "retardation", np.ones(1))  # a reservoir has none
        decay = retardation[..., None] * np.eye(len(case.species)) / duration
        return replace(holder, matrix=holder.matrix - decay)

    return rebuilt(stopping, with_each_holder(stopping.coefficients, decaying))


def fast_exchange(subject: Subject) -> Finding | None:
    """Stores that keep up with the water add to its R and M. Unbounded rock never does."""
    case, model = subject.case, subject.case.coefficients
    if all(store.type == "matrix" for store in model.all_stores()):
        return None

    def at(rate: float) -> Solution:
        quickened = with_each_store(model, lambda store: _quickened(store, rate / subject.duration))
        return subject.solve(rebuilt(case, quickened))

    fast, faster = at(_FAST), at(_FASTER)
    limit = subject.solve(rebuilt(case, _in_equilibrium(model)))
    lag = _REMAINING * np.abs(fast.concentration - faster.concentration).max()
    estimate = faster.error_estimate + limit.error_estimate + lag
    difference = faster.concentration - limit.concentration
    return agreement(difference, estimate, limit.peak, limit.concentration)


def _quickened(store: StoreCoefficients, rate: float) -> StoreCoefficients:
    if store.type == "matrix":
        return store
    if store.type == "sorption":
        return replace(store, exchange=np.full(store.capacity.shape, rate))
    if store.exchange is not None:
        store = replace(store, exchange=rate * store.capacity * store.retardation)
    if store.size is not None:
        store = replace(store, diffusion=rate * store.retardation * store.size**2)
    return store


def _in_equilibrium(model: Coefficients) -> Coefficients:
    """The model with its stores in R and M. They share their initial mass with the water."""
    retardation, matrix = model.retardation.copy(), model.matrix.copy()
    mass = model.retardation * model.initial
    for layer, stores in enumerate(model.stores):
        for store in with_nested([store for store in stores if store.type != "matrix"]):
            share = store.capacity / model.water_content[layer]
            retardation[layer] += share * store.retardation
            matrix[layer] += store.matrix * share
            mass[layer] += share * store.retardation * store.initial
    rock = tuple(tuple(each for each in own if each.type == "matrix") for own in model.stores)
    initial = mass / retardation
    return replace(model, retardation=retardation, matrix=matrix, initial=initial, stores=rock)


def no_exchange(subject: Subject) -> Finding | None:
    """A store that is shut off leaves the water alone, whatever it holds."""
    case, model = subject.case, subject.case.coefficients
    if not model.stores:
        return None
    zeros = np.zeros(len(case.species))
    stores = tuple(tuple(replace(each, exchange=zeros) for each in own) for own in model.stores)
    shut = subject.solve(rebuilt(case, replace(model, stores=stores)))
    bare = subject.solve(rebuilt(case, replace(model, stores=())))
    difference = shut.concentration - bare.concentration
    estimate = shut.error_estimate + bare.error_estimate
    return agreement(difference, estimate, max(bare.peak, shut.peak), bare.concentration)


def thick_slab(subject: Subject) -> Finding | None:
    """Until solute nears its middle, a slab is unbounded rock with the same area of wall."""
    case, model = subject.case, subject.case.coefficients
    if not any(store.type == "matrix" for store in model.all_stores()):
        return None
    slabs = subject.solve(rebuilt(case, with_slabs_for_rock(model, subject.duration)))
    return subject.matches(slabs.concentration, slabs.error_estimate)


def with_slabs_for_rock(model: Coefficients, duration: float) -> Coefficients:
    """Slabs so thick that nothing tells them from the rock within this `duration`."""

    def as_slab(store: StoreCoefficients) -> StoreCoefficients:
        if store.type != "matrix":
            return store
        assert store.diffusion is not None
        size = _THICK * math.sqrt((store.diffusion / store.retardation).max() * duration)
        # A water content is at most 1. Only its products with R, D and M count, so those take
        # its power of two.
        water_content, exponent = math.frexp(store.capacity[0] * size)
        factor = 2.0**exponent
        return replace(
            store,
            type="slab",
            size=size,
            capacity=np.full(store.capacity.shape, water_content),
            retardation=store.retardation * factor,
            diffusion=store.diffusion * factor,
            matrix=store.matrix * factor,
        )

    return with_each_store(model, as_slab)


def every_matrix(model: Coefficients) -> Array:
    """The reaction matrices, with axes (place, product, parent)."""
    others = [store.matrix for store in model.all_stores()]
    others += [reservoir.matrix for reservoir in model.reservoirs]
    return np.array([*model.matrix, *others])


def formation_rates(matrix: Array) -> Array:
    """M without its diagonal: the rates at which species are formed from others."""
    return matrix * (1 - np.eye(matrix.shape[-1]))


def with_closed_networks(model: Coefficients) -> Coefficients:
    """The model in which each species loses just what the others gain from it."""

    def closed(matrix: Array) -> Array:
        formation = formation_rates(matrix)
        return formation - formation.sum(axis=-2, keepdims=True) * np.eye(matrix.shape[-1])

    return with_each_holder(model, lambda holder: replace(holder, matrix=closed(holder.matrix)))


def leak_rate(model: Coefficients) -> float:
    """The share of its mass that a closed network may lose in a unit of time, by rounding."""
    rates = [model.matrix / model.retardation[:, None, :]]
    rates += [store.matrix / store.retardation for store in model.all_stores()]
    rates += [reservoir.matrix for reservoir in model.reservoirs]
    return _RATE_ROUNDING * float(max(np.abs(each).max() for each in rates))

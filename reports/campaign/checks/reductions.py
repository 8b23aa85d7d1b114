"""Changes to a case that reduce it to a simpler problem: a tracer, a vessel or a steady state."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cases import Boundary, Case, NoSteadyStateError, Term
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
from .agreement import UNTESTED, Finding, agreement
from .networks import leak_rate, with_closed_networks
from .subject import Subject

_TAYLOR_TERMS = 17  # at a norm below 1/4, the next is below the rounding of a long double
_LATE = np.array([50, 100, np.inf])  # durations after the last switch
_SETTLED = 1e-6  # of the peak: a case that drifts more between the late times tests nothing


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

"""Limits in which a store becomes something simpler."""

import math
from dataclasses import replace

import numpy as np

from cases import Solution
from cases.model.coefficients import Coefficients, StoreCoefficients, with_nested

from ...derived_cases import rebuilt, with_each_store
from .agreement import Finding, agreement
from .subject import Subject

# Rates of exchange, per duration. A store lags behind its water by the inverse of its rate, so the
# faster solution misses the limit by a hundredth of its distance from the slower. A tenth is
# allowed.
_FAST, _FASTER = 1e9, 1e11
_REMAINING = 0.1
# A slab's half-thickness over sqrt(D t / R). Its middle is then felt as erfc(8) = 1e-29.
_THICK = 8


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

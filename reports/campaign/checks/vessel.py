"""A stirred vessel with well-mixed stores, by the matrix exponential."""

import math

import numpy as np

from cases.model.coefficients import Coefficients, StoreCoefficients, with_nested
from cases.model.fields import Array

_TAYLOR_TERMS = 17  # at a norm below 1/4, the next is below the rounding of a long double


def vessel_concentrations(model: Coefficients, t: Array) -> tuple[Array, float]:
    """Of the first layer's water, if nothing moved along x; and their relative rounding error.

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
    """By scaling and squaring of exp - 1.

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

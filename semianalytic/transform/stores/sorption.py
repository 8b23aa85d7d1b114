"""Kinetic sorption, with rate k and capacity S.

    m = G (k S C + S f),        G = (s - M + k)^-1

Its uptake k (S C - m) would cancel for a fast rate, so it is taken as  U = k G (s - M) S.
"""

import numpy as np

from cases.model.coefficients import StoreCoefficients

from ...algebra import inverse, multiply
from .terms import Affine, Interior, Response


def sorption(store: StoreCoefficients, inside: Interior) -> Response:
    rate, capacity = store.exchange, store.capacity
    assert rate is not None
    resolvent = inverse(inside.operator + np.diag(rate))
    remaining = multiply(resolvent, capacity[:, None] * inside.source)
    uptake = Affine(multiply(resolvent, inside.operator) * capacity, -remaining)
    content = Affine(resolvent * rate * capacity, remaining)
    return Response(uptake.scaled(rate), content)

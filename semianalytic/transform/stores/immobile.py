"""Well-mixed water:  U = theta K.  Its exchange with the host is a film, which `response` adds."""

import numpy as np

from cases.model.coefficients import StoreCoefficients

from .terms import Affine, Interior, Response


def immobile(store: StoreCoefficients, inside: Interior) -> Response:
    uptake = Affine(inside.operator, -inside.source)
    mean = Affine(np.zeros_like(inside.operator) + inside.identity, np.zeros_like(inside.source))
    return Response(uptake.scaled(store.capacity), mean.scaled(store.capacity * store.retardation))

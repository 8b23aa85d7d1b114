"""Whether a column's layers leave stripes in the water, which pass a point as a wave.

Unlike contents do. So do like contents that are made or decay at unlike rates.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cases.model.coefficients import Coefficients, with_nested

FEWEST_JUMPS = 8  # fewer make no periodic pattern, which is what hides a band from the sum


def has_stripes(column: Coefficients) -> bool:
    if column.thickness.size <= FEWEST_JUMPS or not column.velocity.any():
        return False
    layers = [_contents_and_rates(column, layer) for layer in range(column.thickness.size)]
    jumps = sum(one != other and (one.filled or other.filled) for one, other in pairwise(layers))
    return jumps >= FEWEST_JUMPS


class _Stirred(NamedTuple):
    """What decides how a layer's contents would change if nothing moved."""

    filled: bool
    numbers: list[float]


def _contents_and_rates(column: Coefficients, layer: int) -> _Stirred:
    retardation, stores = column.retardation[layer], with_nested(column.stores_in(layer))
    contents = [column.initial[layer], column.production[layer] / retardation]
    contents += [store.initial for store in stores]
    rates = [(column.matrix[layer] / retardation[:, None]).ravel()]
    for store in stores:
        own = store.capacity, store.retardation, store.matrix, store.exchange, store.diffusion
        host = column.water_content[layer], retardation
        rates += [np.ravel(each) for each in (*own, store.size, *host) if each is not None]
    return _Stirred(bool(np.any(contents)), np.concatenate(contents + rates).tolist())

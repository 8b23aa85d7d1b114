"""The code keeps  D c'  continuous at an interface, in place of  theta D c'."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cases.model.coefficients import Coefficients, StoreCoefficients

from .candidate import Candidate, Disagreement

_DESCRIPTION = (
    "the file leaves water content out of the interface flux, "
    "and matches D c' in place of theta D c'"
)


def candidates(disagreement: Disagreement) -> Iterator[Candidate]:
    model = disagreement.case.coefficients
    if np.ptp(model.water_content):
        yield Candidate(_DESCRIPTION, without_water_content(model), disagreement.quantity)


def without_water_content(model: Coefficients) -> Coefficients:
    """The equations within each layer stay as they are."""
    stores = tuple(
        tuple(_per_flowing_water(store, model.water_content[layer]) for store in own)
        for layer, own in enumerate(model.stores)
    )
    return replace(model, water_content=np.ones(model.water_content.size), stores=stores)


def _per_flowing_water(store: StoreCoefficients, theta: float) -> StoreCoefficients:
    """The rate of sorption is per sorbed mass, and any other exchange per volume of the layer."""
    exchange = store.exchange
    if exchange is not None and store.type != "sorption":
        exchange = exchange / theta
    inner = tuple(_per_flowing_water(each, theta) for each in store.stores)
    return replace(store, capacity=store.capacity / theta, exchange=exchange, stores=inner)

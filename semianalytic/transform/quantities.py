"""From what a kernel gives, C or theta (v C - D C'), to the quantity asked for."""

from functools import reduce

import numpy as np

from cases.model.fields import Array
from cases.model.quantities import layers_for, named_store, store_name

from .batch import Batch
from .stores.kinds import Affine


def in_stores(quantity: str) -> bool:
    """Whether it depends on what the layer holds, and so differs from layer to layer."""
    return quantity == "total" or store_name(quantity) is not None


def with_stores(batch: Batch, quantity: str, points: Array, values: Array) -> Array:
    """`total` or `store:NAME`, from C with axes (node, channel, point, species)."""
    layers = layers_for(batch.column, quantity, points)
    result = np.zeros_like(values)
    for layer in np.unique(layers).tolist():
        if (of_c := function_of_c(batch, layer, quantity)) is not None:
            own = values[:, :, layers == layer] @ of_c.matrix.swapaxes(1, 2)[:, None]
            own[:, 0] += of_c.offset.swapaxes(1, 2)
            result[:, :, layers == layer] = own
    return result


def function_of_c(batch: Batch, layer: int, quantity: str) -> Affine | None:
    column = batch.column
    stored = batch.stored(layer)
    contents = stored.contents if stored else {}
    if (name := store_name(quantity)) is None:
        held = np.diag(column.water_content[layer] * column.retardation[layer])
        in_host = Affine(held[None], np.zeros((1, column.size, 1)))
        return reduce(Affine.plus, contents.values(), in_host)
    if (store := named_store(column, layer, name)) is None:
        return None
    held = store.capacity * store.retardation
    return contents[store].scaled(1 / np.where(held > 0, held, np.inf))

"""The mixed family: a random column, with stores, reservoirs, impulses and partitioning added."""

import math
from dataclasses import replace

import numpy as np

from ..model.case import Case
from ..model.parts import Layer, Output, Range
from .columns import draw_column
from .draws import Draws, short
from .outline import Outline, draw_outline
from .reservoirs import Ends
from .stores import Stores

# The last time of a logarithmic range over its first. None is a square or a cube, so no time
# between them misses a switch by a mere rounding.
_TIME_RATIOS = (20, 50, 6)
_PRODUCT_DIGITS = 6  # of two short numbers


def draw_mixed_case(
    draws: Draws, most_species: int, most_layers: int, highest_peclet: float
) -> Case:
    outline = draw_outline(draws, most_species, most_layers, highest_peclet)
    if outline.peclet:
        peclet = draws.decades(3, 4) if draws.chance(4) else draws.decades(-1, 2.7)
        outline = replace(outline, peclet=min(highest_peclet, peclet))
    case = draw_column(draws, outline)
    case = replace(case, layers=[_partitioned(draws, outline, layer) for layer in case.layers])

    model = case.coefficients
    capacities = (model.water_content * model.retardation.min(axis=1)).tolist()
    lengths = np.where(np.isfinite(model.thickness), model.thickness, outline.length).tolist()
    capacity = math.fsum(each * length for each, length in zip(capacities, lengths, strict=True))
    ends = Ends(draws, outline, capacity, case.darcy_flux or 0.0)
    return replace(
        case,
        layers=_with_stores(draws, outline, case, capacities),
        inlet=ends.inlet(case.inlet),
        outlet=case.outlet and ends.outlet(case.outlet),
        output=_with_ranges(draws, outline, case),
    )


def _partitioned(draws: Draws, outline: Outline, layer: Layer) -> Layer:
    """Where the partition coefficient is below 1, more dispersion keeps the Peclet number down."""
    if not draws.chance(15):
        return layer
    count = len(outline.species) if draws.chance(60) else 1
    values = [draws.decades(-1, 2) for _ in range(count)]
    raised = np.asarray(layer.dispersion) / min(1.0, *values)
    dispersion = [short(value, _PRODUCT_DIGITS) for value in raised.ravel().tolist()]
    return replace(
        layer,
        partition=values if count > 1 else values[0],
        dispersion=dispersion if raised.ndim else dispersion[0],
    )


def _with_stores(
    draws: Draws, outline: Outline, case: Case, capacities: list[float]
) -> list[Layer]:
    """One layer is likely to have stores, and each of the others may."""
    rates = [reaction.rate for reaction in case.reactions or () if reaction.rate]
    common_rate = rates[0] if rates else 1 / outline.duration
    likely = draws.below(len(case.layers))
    layers = []
    for index, (layer, capacity) in enumerate(zip(case.layers, capacities, strict=True)):
        stores = Stores(draws, outline, layer, capacity, common_rate)
        has_stores = draws.chance(88 if index == likely else 45)
        layers.append(replace(layer, stores=stores.all()) if has_stores else layer)
    return layers


def _with_ranges(draws: Draws, outline: Outline, case: Case) -> Output:
    x, t = case.output.x, case.output.t
    if draws.chance(10):
        last = float(np.max(np.asarray(x)))
        x = Range(short(last * draws.decades(-3, -1)), last, 7, "log")
    if draws.chance(25):
        first = short(outline.duration * draws.decades(-1.5, -1))
        last = short(first * draws.pick(_TIME_RATIOS), _PRODUCT_DIGITS)
        t = Range(first, last, draws.pick((3, 3, 4)), "log")
    return Output(x, t)

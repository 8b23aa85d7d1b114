"""Random layers of soil, and the flow that gives their column the Peclet number drawn."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from ..model.parts import Layer
from .draws import Draws, short
from .outline import Outline

_OneOrEach: TypeAlias = float | list[float]  # one value for all species, or one for each


@dataclass(frozen=True)
class Soils:
    """Layers that are clean and inert."""

    layers: list[Layer]
    darcy_flux: float


def draw_soils(draws: Draws, outline: Outline) -> Soils:
    layers = range(outline.layer_count)
    thickness = [_draw_thickness(draws, outline) for _ in layers]
    water_content = [draws.pick((0.4, 0.25, 0.5, 1.0, 0.1, 0.05)) for _ in layers]
    relative_dispersion = _draw_relative_dispersion(draws, outline)
    retardation = _draw_retardation(draws, outline)
    rows = list(zip(thickness, water_content, relative_dispersion, retardation, strict=True))

    # Flow and dispersion are scaled so that the column is crossed in about the outline's duration.
    resistance = math.fsum(h / (theta * _least(d)) for h, theta, d, _ in rows)
    capacity = math.fsum(h * theta * _least(r) for h, theta, _, r in rows)
    scale = capacity * resistance / (outline.duration * (outline.peclet + 2))
    darcy_flux = short(outline.direction * outline.peclet * scale / resistance)
    soils = [
        Layer(h, theta, dispersion=_scaled(d, scale), retardation=r) for h, theta, d, r in rows
    ]
    return Soils(soils, darcy_flux)


def _draw_thickness(draws: Draws, outline: Outline) -> float:
    thin = draws.chance(15)
    share = draws.decades(-3, -1) if thin else draws.decades(-0.5, 0.5)
    return short(outline.length * share)


def _draw_relative_dispersion(draws: Draws, outline: Outline) -> list[_OneOrEach]:
    by_species = outline.general and draws.chance(50)
    layers = []
    for _ in range(outline.layer_count):
        values = _draw_values(draws, outline, (-0.5, 0.5), by_species)
        layers.append(_scaled(values, draws.decades(-1.5, 1.5)))
    return layers


def _draw_retardation(draws: Draws, outline: Outline) -> list[_OneOrEach]:
    if outline.family == "case-ii":  # by species, and the same in every layer
        return [_draw_values(draws, outline, (0, 1.3), by_species=True)] * outline.layer_count
    layers = []
    for _ in range(outline.layer_count):
        by_species = outline.general and draws.chance(70)
        layers.append(_draw_values(draws, outline, (-0.2, 1.5), by_species))
    return layers


def _draw_values(
    draws: Draws, outline: Outline, decades: tuple[float, float], by_species: bool
) -> _OneOrEach:
    if by_species:
        return [draws.decades(*decades) for _ in outline.species]
    return draws.decades(*decades)


def _scaled(value: _OneOrEach, factor: float) -> _OneOrEach:
    if isinstance(value, list):
        return [short(item * factor) for item in value]
    return short(value * factor)


def _least(value: _OneOrEach) -> float:
    return min(value) if isinstance(value, list) else value

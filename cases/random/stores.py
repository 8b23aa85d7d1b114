"""Random stores, on the scales of the layer that holds them."""

from dataclasses import dataclass, replace
from typing import Any

from ..model.parts import Layer
from ..model.stores import Store
from .draws import Draws, short
from .networks import RATES, SHAPES, draw_network
from .outline import Outline

_MOST_STORES = 3  # in one layer
_TYPES = ("immobile", "sorption", "slab", "cylinder", "sphere", "matrix")
_TYPES_WITHOUT_ROOM = ("sorption", "matrix")  # beside an open fracture, which is all water
# Of the volume that the flowing water leaves. The most stores there can be still fit into it.
_SHARES_OF_ROOM = (0.2, 0.3, 0.1, 0.02)
_BULK_DENSITIES = (1.6, 0.4, 2.5)


def draw_own_contents(draws: Draws, outline: Outline) -> dict[str, Any]:
    """Perhaps an `initial` and `reactions`, which may be none although the host has some."""
    contents: dict[str, Any] = {}
    if draws.chance(25):
        name = draws.pick(outline.species)
        level = short(outline.concentration * draws.decades(-1, 0.5))
        contents["initial"] = 0.0 if draws.chance(20) else {name: level}
    if draws.chance(30):
        shape, rates = draws.pick(SHAPES), draws.pick(RATES)
        pace, closed = 1 / outline.duration, draws.chance(25)
        network = draw_network(draws, outline.species, shape, rates, pace, closed)
        contents["reactions"] = [] if draws.chance(25) else network
    return contents


@dataclass(frozen=True)
class Stores:
    """Draws the stores of a layer whose own theta R is about `capacity`.

    Many of them have `common_rate`, so that they coincide with each other and with a reaction.
    """

    draws: Draws
    outline: Outline
    layer: Layer
    capacity: float
    common_rate: float

    def all(self) -> list[Store]:
        """A store alone goes by its type. Several have names, so that each can be asked for."""
        stores = [self._store() for _ in range(self.draws.size(_MOST_STORES))]
        if len(stores) == 1 and len(stores[0].stores) <= 1:
            return stores
        return [_named(store, f"s{number}") for number, store in enumerate(stores, 1)]

    def _store(self) -> Store:
        kind = self.draws.pick(_TYPES if self.layer.water_content < 1 else _TYPES_WITHOUT_ROOM)
        if kind == "sorption":
            return self._sorption(self.capacity)
        keys = self._rock() if kind == "matrix" else self._water(kind)
        return Store(kind, **keys, **draw_own_contents(self.draws, self.outline))

    def _sorption(self, host_capacity: float) -> Store:
        draws = self.draws
        bulk_density = draws.pick(_BULK_DENSITIES)
        kd = host_capacity / bulk_density * draws.decades(-1.5, 1)
        return Store(
            "sorption",
            bulk_density=bulk_density,
            kd=self._by_species(kd, may_vanish=True),
            rate=self._by_species(self._rate(), may_vanish=True),
            **draw_own_contents(draws, self.outline),
        )

    def _water(self, kind: str) -> dict[str, Any]:
        """Immobile water or blocks, which fill at about the rate drawn."""
        draws = self.draws
        water = short((1 - self.layer.water_content) * draws.pick(_SHARES_OF_ROOM))
        retardation, keys = self._equilibrium_sorption(water)
        capacity, rate = water * retardation, self._rate()
        keys["water_content"] = water
        if kind == "immobile":
            keys["exchange"] = self._by_species(capacity * rate, may_vanish=True)
        else:
            keys["size"] = size = short(self.outline.length * draws.decades(-3, -0.5))
            keys["diffusion"] = self._by_species(retardation * size * size * rate)
            keys |= self._film(capacity * rate)
        if draws.chance(30):
            keys["stores"] = [self._sorption(capacity) for _ in range(draws.size(2))]
        return keys

    def _rock(self) -> dict[str, Any]:
        """By the end it holds porosity x area x sqrt(D R t), which is drawn beside the layer's."""
        draws, duration = self.draws, self.outline.duration
        porosity = draws.pick((0.1, 0.3, 0.02, 0.005))
        area = short(draws.decades(0, 3) / self.outline.length)
        retardation, keys = self._equilibrium_sorption(porosity)
        held = self.capacity * draws.decades(-1.5, 1)
        depth = held / (porosity * area * retardation)
        diffusion = self._by_species(retardation * depth * depth / duration)
        keys |= {"porosity": porosity, "area": area, "diffusion": diffusion}
        return keys | self._film(held / duration)

    def _film(self, uptake: float) -> dict[str, Any]:
        if not self.draws.chance(35):
            return {}
        return {"exchange": self._by_species(uptake * self.draws.decades(-1, 2), may_vanish=True)}

    def _equilibrium_sorption(self, water: float) -> tuple[float, dict[str, Any]]:
        """About the retardation, and the keys that give it."""
        draws = self.draws
        if not draws.chance(70):
            return 1.0, {}
        retardation = draws.decades(0.1, 1.7)
        if not draws.chance(40):
            return retardation, {"retardation": self._by_species(retardation)}
        bulk_density = draws.pick(_BULK_DENSITIES)
        kd = self._by_species((retardation - 1) * water / bulk_density, may_vanish=True)
        return retardation, {"bulk_density": bulk_density, "kd": kd}

    def _rate(self) -> float:
        """From a store that barely fills to one that is nearly in equilibrium."""
        if self.draws.chance(30):
            return self.common_rate
        return self.draws.decades(-2, 3) / self.outline.duration

    def _by_species(self, typical: float, *, may_vanish: bool = False) -> float | list[float]:
        draws, count = self.draws, len(self.outline.species)
        if count == 1 or not draws.chance(45):
            return short(typical)
        values = [short(typical * draws.decades(-0.5, 0.5)) for _ in range(count)]
        if may_vanish and draws.chance(15):
            values[draws.below(count)] = 0.0
        return values


def _named(store: Store, name: str) -> Store:
    inner = [replace(each, name=f"{name}-{number}") for number, each in enumerate(store.stores, 1)]
    return replace(store, name=name, stores=inner)

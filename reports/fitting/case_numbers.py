"""Every number of a case, by its key in the case file, as in layer.2.retardation.TCE."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from cases import Boundary, Case, Impulse, Layer, Store, Table, Term
from cases.model import fields
from cases.model.arrays import equilibrium_retardation
from cases.model.fields import Array
from cases.model.signals import Part
from cases.model.stores import STORE_TYPES

# The fields, indices and names that lead from a case to one of its parts.
Address: TypeAlias = tuple[str | int, ...]

_OF_TERMS = ("amplitude", "decay", "omega", "phase", "start", "stop")
_OF_STORES = ("water_content", "porosity", "size", "area")


@dataclass(frozen=True)
class Number:
    """`value` is NaN for a key whose species differ.

    `first` is what must be written before it can be set: a table by species in place of one number,
    and None in place of the keys that say the same in another way.
    """

    address: Address
    value: float
    first: Mapping[Address, Any] = field(default_factory=dict)


Numbers: TypeAlias = Iterator[tuple[str, Number]]


def numbers_of(case: Case) -> dict[str, Number]:
    """Keys that are left at their default are among them."""
    arrays = case.coefficients
    flux = float(arrays.water_content[0] * arrays.velocity[0])
    numbers = {"darcy_flux": Number(("darcy_flux",), flux)}
    numbers.update(_of_reactions(case, ()))
    for index, layer in enumerate(case.layers):
        own = _of_layer(layer, ("layers", index), case.species, float(arrays.velocity[index]))
        numbers.update(_under(f"layer.{index + 1}", own))
    for name, end in (("inlet", case.inlet), ("outlet", case.outlet)):
        if end is not None:
            numbers.update(_under(name, _of_boundary(end, (name,), case.species)))
    return numbers


def _under(prefix: str, numbers: Numbers) -> Numbers:
    return ((f"{prefix}.{key}", number) for key, number in numbers)


def _written(owner: Any, at: Address, keys: Sequence[str]) -> Numbers:
    for key in keys:
        if (value := getattr(owner, key)) is not None:
            yield key, Number((*at, key), value)


def _by_species(
    key: str, at: Address, species: Sequence[str], values: Array, replaces: Sequence[str] = ()
) -> Numbers:
    """The key alone is one number for all species."""
    cleared: dict[Address, Any] = {(*at, other): None for other in replaces}
    shared = math.nan if np.ptp(values) else float(values[0])
    yield key, Number((*at, key), shared, cleared)
    table = dict(zip(species, values.tolist(), strict=True))
    for name, value in table.items():
        yield f"{key}.{name}", Number((*at, key, name), value, cleared | {(*at, key): table})


def _with_defaults(
    owner: Any, at: Address, species: Sequence[str], defaults: Mapping[str, float]
) -> Numbers:
    for key, default in defaults.items():
        values = fields.spread(key, getattr(owner, key), species, default)
        yield from _by_species(key, at, species, values)


def _of_layer(layer: Layer, at: Address, species: Sequence[str], velocity: float) -> Numbers:
    yield from _written(layer, at, ("thickness", "water_content"))
    yield "velocity", Number((*at, "velocity"), velocity)
    yield from _of_dispersion(layer, at, species, abs(velocity))
    yield from _of_sorption(layer, at, species, "water_content")
    yield from _with_defaults(layer, at, species, {"initial": 0, "production": 0, "partition": 1})
    yield from _of_reactions(layer, at)
    yield from _of_stores(layer, at, species, fields.spread("initial", layer.initial, species, 0))


def _of_dispersion(layer: Layer, at: Address, species: Sequence[str], speed: float) -> Numbers:
    if layer.dispersion is None:
        dispersivity = fields.spread("dispersivity", layer.dispersivity, species, 0)
        dispersion = dispersivity * speed + fields.spread("diffusion", layer.diffusion, species, 0)
        yield from _with_defaults(layer, at, species, {"dispersivity": 0, "diffusion": 0})
    else:
        dispersion = fields.spread("dispersion", layer.dispersion, species, None)
        key, values = ("dispersivity", dispersion / speed) if speed else ("diffusion", dispersion)
        yield from _by_species(key, at, species, values, ["dispersion"])
    yield from _by_species("dispersion", at, species, dispersion, ["dispersivity", "diffusion"])


def _of_sorption(owner: Layer | Store, at: Address, species: Sequence[str], water: str) -> Numbers:
    retardation = equilibrium_retardation(owner, water, species)
    yield from _by_species("retardation", at, species, retardation, ["bulk_density", "kd"])
    yield from _of_solids(owner, at, species)


def _of_solids(owner: Layer | Store, at: Address, species: Sequence[str]) -> Numbers:
    if owner.kd is not None:
        yield from _written(owner, at, ["bulk_density"])
        yield from _with_defaults(owner, at, species, {"kd": 0})


def _of_stores(host: Layer | Store, at: Address, species: Sequence[str], initial: Array) -> Numbers:
    for index, store in enumerate(host.stores):
        own = _of_store(store, (*at, "stores", index), species, initial)
        yield from _under(f"store.{index + 1}", own)


def _of_store(store: Store, at: Address, species: Sequence[str], initial: Array) -> Numbers:
    """`initial` is the host's. Without `exchange`, a block has no resistance at its surface."""
    required, optional = STORE_TYPES[store.type]
    yield from _written(store, at, _OF_STORES)
    for key in ("exchange", "rate", "diffusion"):
        if getattr(store, key) is not None:
            yield from _with_defaults(store, at, species, {key: 0})
        elif key in (*required, *optional):
            yield key, Number((*at, key), math.inf)
    if store.type == "sorption":
        yield from _of_solids(store, at, species)
    else:
        water = "porosity" if store.type == "matrix" else "water_content"
        yield from _of_sorption(store, at, species, water)
    if store.initial is not None:
        initial = fields.spread("initial", store.initial, species, 0)
    yield from _by_species("initial", at, species, initial)
    yield from _of_reactions(store, at)
    yield from _of_stores(store, at, species, initial)


def _of_reactions(owner: Case | Layer | Store | Boundary, at: Address) -> Numbers:
    for row, entries in enumerate(owner.matrix or ()):
        for column, entry in enumerate(entries):
            yield f"matrix.{row + 1}.{column + 1}", Number((*at, "matrix", row, column), entry)
    for index, reaction in enumerate(owner.reactions or ()):
        here, prefix = (*at, "reactions", index), f"reaction.{index + 1}"
        for key, other in (("rate", "half_life"), ("half_life", "rate")):
            value = getattr(reaction, key)
            if value is None:
                inverse = getattr(reaction, other)
                value = math.log(2) / inverse if inverse else math.inf
            yield f"{prefix}.{key}", Number((*here, key), value, {(*here, other): None})
        for child, share in reaction.to.items():
            yield f"{prefix}.to.{child}", Number((*here, "to", child), share)


def _of_boundary(end: Boundary, at: Address, species: Sequence[str]) -> Numbers:
    if end.type == "zero-gradient":
        return
    if end.type == "robin":
        yield from _with_defaults(end, at, species, {"a": 0, "b": 0})
    if end.type == "reservoir":
        yield from _written(end, at, ["height"])
        yield from _with_defaults(end, at, species, {"flushing": 0, "initial": 0})
        yield from _of_reactions(end, at)
    for name in species:
        here = (*at, "value", name)
        signal = end.value.get(name) or (Term(0),)
        for index, part in enumerate(signal):
            prefix = f"value.{name}" if len(signal) == 1 else f"value.{name}.{index + 1}"
            for suffix, steps, value in _of_part(part):
                yield prefix + suffix, Number((*here, index, *steps), value, {here: signal})


def _of_part(part: Part) -> Iterator[tuple[str, Address, float]]:
    """A term or an impulse without a key stands for its size."""
    if isinstance(part, Table):
        for key in ("times", "values"):
            for row, value in enumerate(getattr(part, key)):
                yield f".{key}.{row + 1}", (key, row), value
        return
    keys = ("impulse", "start") if isinstance(part, Impulse) else _OF_TERMS
    yield "", (keys[0],), getattr(part, keys[0])
    for key in keys:
        yield f".{key}", (key,), getattr(part, key)

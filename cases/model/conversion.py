"""The dimension of each number of a case, and its conversion to the case's units.

A part keeps a string such as "60 cm" until a case takes it in. The case holds only numbers.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import is_dataclass, replace
from functools import partial
from typing import Any, TypeVar

from ..errors import InputError, layer_label, located, shown
from ..units import format_unit
from .dimensions import (
    CONCENTRATION,
    DIFFUSIVITY,
    FREQUENCY,
    LENGTH,
    RATE,
    TIME,
    VELOCITY,
    Converted,
    Dimension,
    in_case_units,
    in_unit,
)
from .parts import Boundary, Layer, Output, Range, Units
from .signals import Impulse, Part, Table
from .stores import Store

Owner = TypeVar("Owner")

_LAYER_DIMENSIONS = {
    "thickness": LENGTH,
    "velocity": VELOCITY,
    "dispersion": DIFFUSIVITY,
    "dispersivity": LENGTH,
    "diffusion": DIFFUSIVITY,
    "initial": CONCENTRATION,
    "production": CONCENTRATION.times(RATE),
}
_STORE_DIMENSIONS = {
    "exchange": RATE,
    "size": LENGTH,
    "diffusion": DIFFUSIVITY,
    "area": Dimension(length=-1),  # per volume
    "rate": RATE,
    "initial": CONCENTRATION,
}
_RESERVOIR_DIMENSIONS = {"height": LENGTH, "flushing": VELOCITY, "initial": CONCENTRATION}
_OUTPUT_DIMENSIONS = {"x": LENGTH, "t": TIME}
_REACTION_DIMENSIONS = {"rate": RATE, "half_life": TIME}
# Only their product counts, and a case has no unit for the mass of its solids.
_SOLID_UNITS = {"bulk_density": "kg/L", "kd": "L/kg"}
# a c -+ b c' = value may be multiplied by anything. As it is usually written, a is a pure number, a
# velocity, a reciprocal length or a rate.
_ROBIN_A_DIMENSIONS = (Dimension(), VELOCITY, Dimension(length=-1), RATE)


def converted_fields(case: Any) -> dict[str, Any]:
    """The fields of a case that may hold a number with a unit, with plain numbers in its place."""
    units = case.units
    layers = []
    for number, layer in enumerate(case.layers, 1):
        with located(layer_label(number, layer.name)):
            layers.append(_layer_or_store(layer, _LAYER_DIMENSIONS, units))
    changes = _numbers(case, {"darcy_flux": VELOCITY}, units) | _reactions(case, units)
    for name in ("inlet", "outlet"):
        if (end := getattr(case, name)) is not None:
            with located(name):
                changes[name] = _boundary(end, units)
    with located("output"):
        changes["output"] = converted_output(case.output, units)
    return changes | {"layers": tuple(layers)}


def number_in_case_units(case: Any, address: Sequence[str | int], text: str) -> float:
    """A number with a unit, as the case would hold it at `address`: fields, indices and names."""
    held = _dimension_at(case, address)
    if held is None:
        raise InputError(f"give a bare number, as the case holds it; got {shown(text)}")
    if isinstance(held, str):
        return in_unit("the number", text, held)
    return float(in_case_units("the number", text, held, case.units))


def unit_at(case: Any, address: Sequence[str | int]) -> str:
    """The unit of the number at `address`. Empty for a pure number, or if the case has none."""
    held = _dimension_at(case, address)
    if not isinstance(held, Dimension):
        return held or ""
    powers = held.powers().items()
    labels = tuple((getattr(case.units, kind), kind, power) for kind, power in powers)
    return format_unit(labels) if all(label for label, _, _ in labels) else ""


def _dimension_at(case: Any, address: Sequence[str | int]) -> Dimension | str | None:
    """The dimension of a number in the case's units, or a unit of its own, or neither."""
    owner, key, part = case, "", case
    for step in address:
        if isinstance(part, Mapping):
            part = part.get(step)
        elif is_dataclass(part):
            owner, key, part = part, str(step), getattr(part, str(step))
        elif isinstance(part, tuple) and isinstance(step, int) and step < len(part):
            part = part[step]
    if key in _SOLID_UNITS and isinstance(owner.bulk_density, Converted):
        return _SOLID_UNITS[key]
    dimensions = {"darcy_flux": VELOCITY, "matrix": RATE}
    dimensions |= (
        _LAYER_DIMENSIONS | _STORE_DIMENSIONS | _RESERVOIR_DIMENSIONS | _REACTION_DIMENSIONS
    )
    if isinstance(owner, Part) and (end := getattr(case, str(address[0]))).type != "robin":
        dimensions = _part_dimensions(owner, _value_dimension(end))
    return dimensions.get(key)


def converted_output(output: Output, units: Units) -> Output:
    changes = _numbers(output, _OUTPUT_DIMENSIONS, units)
    for name, dimension in _OUTPUT_DIMENSIONS.items():
        if isinstance(axis := getattr(output, name), Range):
            with located(name):
                changes[name] = axis.in_units(dimension, units)
    return _replaced(output, changes)


def _layer_or_store(host: Layer | Store, dimensions: Mapping[str, Dimension], units: Units) -> Any:
    changes = _numbers(host, dimensions, units) | _solids(host) | _reactions(host, units)
    store = partial(_layer_or_store, dimensions=_STORE_DIMENSIONS, units=units)
    return _replaced(host, changes | {"stores": _each_of("store", host.stores, store)})


def _solids(host: Layer | Store) -> dict[str, Any]:
    given = [*_leaves(host.bulk_density), *_leaves(host.kd)]
    if not any(isinstance(value, str) for value in given):
        return {}
    if any(type(value) is float and value != 0 for value in given):
        raise InputError(
            "give a unit to bulk_density and to every kd, or to none; "
            f"got bulk_density = {shown(host.bulk_density)} and kd = {shown(host.kd)}"
        )

    def convert(name: str, text: str, unit: str) -> float:
        return Converted(in_unit(name, text, unit))

    return {
        key: _mapped(key, getattr(host, key), partial(convert, unit=unit))
        for key, unit in _SOLID_UNITS.items()
    }


def _reactions(owner: Any, units: Units) -> dict[str, Any]:
    def convert(reaction: Owner) -> Owner:
        return _replaced(reaction, _numbers(reaction, _REACTION_DIMENSIONS, units))

    if owner.reactions:
        return {"reactions": _each_of("reaction", owner.reactions, convert)}
    return _numbers(owner, {"matrix": RATE}, units)


def _boundary(end: Boundary, units: Units) -> Boundary:
    if end.type == "robin":
        return _robin(end, units)
    changes = _numbers(end, _RESERVOIR_DIMENSIONS, units) | _reactions(end, units)
    return _replaced(end, changes | _value(end, _value_dimension(end), units))


def _value_dimension(end: Boundary) -> Dimension:
    return CONCENTRATION.times(VELOCITY) if end.type == "reservoir" else CONCENTRATION


def _robin(end: Boundary, units: Units) -> Boundary:
    """The first of a, b and the value to have a unit sets the dimension of the others."""
    steps: list[Callable[[Dimension], dict[str, Any]]] = [
        lambda a: _numbers(end, {"a": a}, units),
        lambda a: _numbers(end, {"b": a.times(LENGTH)}, units),
        lambda a: _value(end, a.times(CONCENTRATION), units),
    ]
    failures = []
    for a in _ROBIN_A_DIMENSIONS:
        changes: dict[str, Any] = {}
        try:
            for step in steps:
                changes |= step(a)
        except InputError as error:
            failures.append((len(changes), error))
        else:
            return _replaced(end, changes)
    _, furthest = max(failures, key=lambda failure: failure[0])
    raise InputError(f"{furthest}. The terms a c, b c' and value must have one dimension")


def _value(end: Boundary, dimension: Dimension, units: Units) -> dict[str, Any]:
    signals = {}
    for species, signal in end.value.items():
        with located(f"value.{species}"):
            signals[species] = tuple(_part(part, dimension, units) for part in signal)
    return {"value": signals}


def _part(part: Part, value: Dimension, units: Units) -> Part:
    return _replaced(part, _numbers(part, _part_dimensions(part, value), units))


def _part_dimensions(part: Part, value: Dimension) -> dict[str, Dimension]:
    if isinstance(part, Table):
        dimensions = {"times": TIME, "values": value}
    elif isinstance(part, Impulse):
        dimensions = {"impulse": value.times(TIME), "start": TIME}
    else:
        dimensions = {"amplitude": value.times(RATE, part.power)}
        dimensions |= {"decay": RATE, "omega": FREQUENCY, "start": TIME, "stop": TIME}
    return dimensions


def _numbers(owner: Any, dimensions: Mapping[str, Dimension], units: Units) -> dict[str, Any]:
    return {
        key: _mapped(key, value, partial(in_case_units, dimension=dimension, units=units))
        for key, dimension in dimensions.items()
        if (value := getattr(owner, key)) is not None
    }


def _mapped(name: str, value: Any, convert: Callable[[str, str], float]) -> Any:
    """The value with each string converted, in tables by species, lists and matrices too."""
    if isinstance(value, float):
        return value
    if isinstance(value, str):
        return convert(name, value)
    if isinstance(value, Mapping):
        return {key: _mapped(f"{name}.{key}", item, convert) for key, item in value.items()}
    if isinstance(value, tuple) and set(map(type, value)) != {float}:  # a table may be long
        return tuple(_mapped(name, item, convert) for item in value)
    return value


def _leaves(value: Any) -> Sequence[Any]:
    if isinstance(value, Mapping):
        return list(value.values())
    return value if isinstance(value, tuple) else [value]


def _each_of(key: str, parts: Sequence[Any], convert: Callable[[Any], Any]) -> tuple[Any, ...]:
    converted = []
    for number, part in enumerate(parts, 1):
        with located(f"{key} {number}"):
            converted.append(convert(part))
    return tuple(converted)


def _replaced(part: Owner, values: Mapping[str, Any]) -> Owner:
    """The part with these values. It is built, and so checked, again only if one has changed."""
    owner: Any = part
    changes = {
        key: value
        for key, value in values.items()
        if value is not getattr(owner, key) and value != getattr(owner, key)
    }
    return replace(owner, **changes) if changes else part

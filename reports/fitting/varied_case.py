"""A case with some of its numbers changed. The water flux stays the same in every layer."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass, replace
from itertools import combinations
from typing import Any

from cases import Case, InputError
from cases.errors import nearest, shown

from .case_numbers import Address, Number, numbers_of

_MOST_LISTED = 24  # keys in a message
_OPTIONAL_PARTS = ("reaction.", "store.", "matrix.")


class VariedCase:
    """Called with a value for each of `keys`, it gives the case."""

    def __init__(self, case: Case, keys: Sequence[str]) -> None:
        self.case = case
        known = numbers_of(case)
        self.numbers = {key: _look_up(_numbered(key, case), known) for key in keys}
        for (key, number), (other_key, other) in combinations(self.numbers.items(), 2):
            if _sets_flow(number) and _sets_flow(other):
                raise InputError(
                    f"{key} and {other_key} both set the water flux, which is the same in every "
                    "layer; free one of them, and a layer's water_content for its own velocity"
                )
            if _overwrites(number, other) or _overwrites(other, number):
                raise InputError(f"{key} and {other_key} set the same number; free one of them")

    def __call__(self, /, **values: float) -> Case:
        """It has no output positions if a change of thickness leaves them outside."""
        changes: dict[Address, Any] = {}
        for key, number in self.numbers.items():
            changes |= number.first
            changes[number.address] = values[key]
        changes |= self._flow(changes)
        try:
            return _changed(self.case, changes)
        except InputError:
            return _changed(self.case, changes | {("output", "x"): None})

    def _flow(self, changes: dict[Address, Any]) -> dict[Address, Any]:
        """The velocities and the Darcy flux, wherever the case writes them."""
        case = self.case
        velocities = [("layers", index, "velocity") for index in range(len(case.layers))]
        contents = [("layers", index, "water_content") for index in range(len(case.layers))]
        if changes.keys().isdisjoint([("darcy_flux",), *velocities, *contents]):
            return {}
        flux = changes.get(("darcy_flux",), case.darcy_flux)
        if flux is None and len(case.layers) == 1:
            return {}
        if flux is None:
            flux = case.layers[0].water_content * float(case.coefficients.velocity[0])
        thetas = [
            changes.get(address, layer.water_content)
            for address, layer in zip(contents, case.layers, strict=True)
        ]
        if min(thetas) <= 0:  # the layer itself refuses it
            return {}
        for address, theta in zip(velocities, thetas, strict=True):
            if address in changes:
                flux = theta * changes[address]
        flow: dict[Address, Any] = {
            address: None if layer.velocity is None else changes.get(address, flux / theta)
            for address, layer, theta in zip(velocities, case.layers, thetas, strict=True)
        }
        if case.darcy_flux is not None:
            flow["darcy_flux",] = flux
        return flow


def _numbered(key: str, case: Case) -> str:
    """From layer.clay.velocity to layer.2.velocity. A number is always the layer's place."""
    if re.match(r"layer\.\d+\.", key):
        return key
    keys = [
        f"layer.{number}.{key.removeprefix(prefix)}"
        for number, layer in enumerate(case.layers, 1)
        for prefix in (f"layer.{layer.name}.", f'layer."{layer.name}".')
        if layer.name and key.startswith(prefix)
    ]
    if len(keys) > 1:
        raise InputError(f"{key}: several layers have that name; write {' or '.join(keys)}")
    return keys[0] if keys else key


def _look_up(key: str, known: Mapping[str, Number]) -> Number:
    """A species may be in quotes, as it is in a case file."""
    plain = key.replace('"', "").replace("'", "")
    if number := known.get(key) or known.get(plain):
        return number
    steps = plain.split(".")
    prefixes = ["".join(f"{step}." for step in steps[:end]) for end in range(len(steps), -1, -1)]
    prefix = next(one for one in prefixes if any(name.startswith(one) for name in known))
    below = [name for name in known if name.startswith(prefix)]
    following = list(dict.fromkeys(name.removeprefix(prefix).split(".")[0] for name in below))
    listing = ", ".join(following[:_MOST_LISTED]) + ", ..." * (len(following) > _MOST_LISTED)
    ending_alike = [name for name in below if name.endswith(f".{plain.removeprefix(prefix)}")]
    near = nearest(plain.removeprefix(prefix), [name.removeprefix(prefix) for name in below])
    alike = ending_alike or ([prefix + near] if near else [])
    advice = f"; did you mean {alike[0]!r}?" if alike else "."
    if plain.removeprefix(prefix).startswith(_OPTIONAL_PARTS) and not ending_alike:
        advice = "; write that part into the case first, with a value to start from."
    where = f"After {prefix!r} comes one of" if prefix else "A key starts with one of"
    raise InputError(f"the case has no number {shown(key)}{advice} {where}: {listing}")


def _sets_flow(number: Number) -> bool:
    address = number.address
    return address == ("darcy_flux",) or (address[0], address[2:]) == ("layers", ("velocity",))


def _overwrites(number: Number, other: Number) -> bool:
    cleared = [address for address, value in number.first.items() if value is None]
    return any(other.address[: len(address)] == address for address in (number.address, *cleared))


def _changed(owner: Any, changes: Mapping[Address, Any]) -> Any:
    """Each part is rebuilt once, with all its changes, since it checks them against each other."""
    owner = changes.get((), owner)
    by_step: dict[Any, dict[Address, Any]] = defaultdict(dict)
    for address, value in changes.items():
        if address:
            by_step[address[0]][address[1:]] = value
    if not by_step:
        return owner
    if is_dataclass(owner) and not isinstance(owner, type | Mapping):
        parts = {step: _changed(getattr(owner, step), own) for step, own in by_step.items()}
        return replace(owner, **parts)
    if isinstance(owner, Mapping):
        return {**owner, **{step: _changed(owner.get(step), own) for step, own in by_step.items()}}
    return [_changed(item, by_step.get(index, {})) for index, item in enumerate(owner)]

"""The parts of a case. Each checks its own fields; the case checks how they fit together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from . import fields, limits
from .fields import Array, BySpecies
from .signals import as_signal

BOUNDARY_TYPES = ("concentration", "flux", "zero-gradient", "robin")


@dataclass(frozen=True)
class Reaction:
    """First-order loss of `parent` (`from` in a file). Each child in `to` gains its yield."""

    parent: str
    rate: float | None = None
    half_life: float | None = None
    to: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        fields.text("from", self.parent)
        if (self.rate is None) == (self.half_life is None):
            raise InputError(f"give exactly one of rate and half_life for {self.parent!r}")
        if self.rate is not None:
            fields.store(self, rate=fields.finite("rate", self.rate))
        else:
            fields.store(self, half_life=fields.positive_or_infinite("half_life", self.half_life))
        fields.store(self, to=fields.named("to", self.to, fields.finite))


def store_reactions(owner: Any) -> None:
    """Check the `matrix` and `reactions` of a layer or a case."""
    if owner.matrix is not None and owner.reactions is not None:
        raise InputError("give matrix or reaction, not both")
    if owner.matrix is not None:
        row_of_numbers = partial(fields.each, rule=fields.finite)
        fields.store(owner, matrix=fields.each("matrix", owner.matrix, row_of_numbers))
    if owner.reactions is not None:
        reaction = partial(fields.instance, kind=Reaction)
        fields.store(owner, reactions=fields.each("reaction", owner.reactions, reaction))


@dataclass(frozen=True)
class Layer:
    """A uniform stretch of the column.

    A value by species is one number, a list, or a table by name.
    """

    thickness: float
    water_content: float
    velocity: float | None = None
    dispersion: BySpecies | None = None
    dispersivity: BySpecies | None = None
    diffusion: BySpecies | None = None
    retardation: BySpecies | None = None
    bulk_density: float | None = None
    kd: BySpecies | None = None
    initial: BySpecies = 0.0
    production: BySpecies = 0.0
    matrix: Sequence[Sequence[float]] | None = None
    reactions: Sequence[Reaction] | None = None

    def __post_init__(self) -> None:
        fields.store(
            self,
            thickness=fields.positive_or_infinite("thickness", self.thickness),
            water_content=fields.fraction("water_content", self.water_content),
        )
        for name, rule in (("velocity", fields.finite), ("bulk_density", fields.non_negative)):
            if (value := getattr(self, name)) is not None:
                fields.store(self, **{name: rule(name, value)})
        for name, rule in _BY_SPECIES.items():
            if (value := getattr(self, name)) is not None:
                fields.store(self, **{name: fields.by_species(name, value, rule)})
        has_dispersion = self.dispersion is not None
        has_its_parts = self.dispersivity is not None or self.diffusion is not None
        if has_dispersion == has_its_parts:
            raise InputError("give either dispersion, or dispersivity and diffusion")
        if self.retardation is not None and (self.bulk_density is not None or self.kd is not None):
            raise InputError("give retardation, or bulk_density and kd, not both")
        if (self.bulk_density is None) != (self.kd is None):
            raise InputError("bulk_density and kd go together, and one of them is missing")
        store_reactions(self)


_BY_SPECIES = {
    "dispersion": fields.positive,
    "dispersivity": fields.non_negative,
    "diffusion": fields.non_negative,
    "retardation": fields.positive,
    "kd": fields.finite,  # negative for anion exclusion, so long as the retardation is positive
    "initial": fields.finite,
    "production": fields.finite,
}


@dataclass(frozen=True)
class Boundary:
    """The condition at one end.

    `value` maps a species to a number, a Term, a Table or a list of them.
    """

    type: str = "zero-gradient"
    value: Mapping[str, Any] = field(default_factory=dict)
    a: BySpecies | None = None
    b: BySpecies | None = None

    def __post_init__(self) -> None:
        fields.choice("type", self.type, BOUNDARY_TYPES)
        fields.store(self, value=fields.named("value", self.value, as_signal))
        for name in ("a", "b"):
            if (value := getattr(self, name)) is not None:
                if self.type != "robin":
                    raise InputError(
                        f"{name} belongs to type 'robin', but the type is {self.type!r}"
                    )
                fields.store(self, **{name: fields.by_species(name, value, fields.finite)})
            elif self.type == "robin":
                raise InputError(f"type 'robin' needs a and b, and {name} is missing")
        if self.type == "zero-gradient" and self.value:
            raise InputError(
                "type 'zero-gradient' takes no value; for a set gradient use 'robin' with a = 0"
            )


@dataclass(frozen=True)
class Units:
    """Labels for plots and tables. They convert nothing."""

    length: str = ""
    time: str = ""
    concentration: str = ""

    def __post_init__(self) -> None:
        for name in ("length", "time", "concentration"):
            fields.text(name, getattr(self, name))


@dataclass(frozen=True)
class Range:
    """`count` evenly spaced values, with both ends."""

    start: float
    stop: float
    count: int

    def __post_init__(self) -> None:
        fields.store(
            self,
            start=fields.finite("start", self.start),
            stop=fields.finite("stop", self.stop),
            count=fields.whole("count", self.count, 1, limits.POINTS),
        )


@dataclass(frozen=True)
class Output:
    """The positions and times that a solver uses when its caller names none."""

    x: Range | Sequence[float] | None = None
    t: Range | Sequence[float] | None = None

    def __post_init__(self) -> None:
        for name in ("x", "t"):
            value = getattr(self, name)
            if value is not None and not isinstance(value, Range):
                fields.store(self, **{name: tuple(as_axis(name, value).tolist())})


def as_axis(name: str, values: Any) -> Array:
    """Positions or times as a flat array of floats."""
    if isinstance(values, Range):
        return np.linspace(values.start, values.stop, values.count)
    if hasattr(values, "__array__"):
        values = np.asarray(values)[()]
    if not fields.is_list(values):
        values = [values]
    limits.require(f"the number of values of {name}", len(values), limits.POINTS)
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "fiu":
        axis = values.astype(float)
    else:
        axis = np.array([_on_axis(name, value) for value in values])
    if not axis.size:
        raise InputError(f"{name} is empty")
    if np.isnan(axis).any():
        raise InputError(f"{name} must hold numbers, got nan")
    return axis


def _on_axis(name: str, value: Any) -> float:
    """A float passes as it is, since t = inf asks for the steady state."""
    return value if isinstance(value, float) else fields.finite(name, value)

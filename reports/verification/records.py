"""What a reader of other codes' output takes and gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from cases import InputError
from cases.model import fields
from cases.model.fields import Array


@dataclass(frozen=True)
class Reading:
    """How to read a file. The file's own numbers become the case's by  value x scale + offset."""

    columns: Mapping[str, str] = field(default_factory=dict)
    positions: Mapping[str, float] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    species: str | None = None
    x: float | None = None
    t: float | None = None
    x_column: str | None = None
    t_column: str | None = None
    x_scale: float = 1.0
    x_offset: float = 0.0
    t_scale: float = 1.0
    t_offset: float = 0.0
    c_scale: float = 1.0
    t_min: float | None = None
    t_max: float | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        for name in (
            "x",
            "x_offset",
            "t_offset",
            "t_min",
            "t_max",
            "x_scale",
            "t_scale",
            "c_scale",
        ):
            if (
                (value := getattr(self, name)) is not None
                and fields.finite(name, value) == 0
                and "scale" in name
            ):
                raise InputError(f"{name} must not be 0")
        for name, value in self.positions.items():
            fields.finite(f"the position of {name!r}", value)


@dataclass(frozen=True, eq=False)
class Samples:
    """The values of one species: flat arrays of one length. `line` is where each stands in the file."""

    species: str
    t: Array
    x: Array
    value: Array
    line: Array

    def __getitem__(self, chosen: Array) -> "Samples":
        return replace(
            self,
            t=self.t[chosen],
            x=self.x[chosen],
            value=self.value[chosen],
            line=self.line[chosen],
        )

"""What the user says about how to read a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cases import InputError
from cases.model import fields


@dataclass(frozen=True)
class ReadOptions:
    """The file's own numbers become the case's by  value x scale + offset."""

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
        for name in ("x", "x_offset", "t_offset", "t_min", "t_max"):
            value = getattr(self, name)
            if value is not None:
                fields.finite(name, value)
        for name in ("x_scale", "t_scale", "c_scale"):
            scale = getattr(self, name)
            if scale is not None and fields.finite(name, scale) == 0:
                raise InputError(f"{name} must not be 0")
        for name, position in self.positions.items():
            fields.finite(f"the position of {name!r}", position)

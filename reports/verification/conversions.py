"""A file's numbers in the case's units:  value x scale + offset."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cases import Case, InputError
from cases.model.fields import Array
from cases.units import conversion

from .formats.options import ReadOptions
from .formats.samples import Origin, Samples


class Conversion(NamedTuple):
    """`words` say what is done, if anything. `doubt` is a unit that could not be checked."""

    scale: float
    offset: float
    words: str
    doubt: str = ""

    def __call__(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            return values * self.scale + self.offset


@dataclass(frozen=True)
class Converter:
    """For one axis. A scale that was `given` by `--{letter}-scale` takes the place of any units."""

    letter: str
    kind: str
    unit: str
    given: float | None
    offset: float = 0.0

    def of(self, origin: Origin) -> Conversion:
        scale, steps, doubt = 1.0, [], ""
        if self.given is not None:
            scale = self.given
            steps.append(f"times {scale:g} by --{self.letter}-scale")
        elif origin.unit and self.unit:
            scale, doubt = self._factor(origin)
            if scale != 1:
                steps.append(f"converted from {origin.unit} to {self.unit} (times {scale:g})")
        elif origin.unit:
            steps.append(f"in {origin.unit}, and the case states no unit")
        if self.offset:
            steps.append(f"plus {self.offset:g}")
        return Conversion(scale, self.offset, ", ".join(steps), doubt)

    def _factor(self, origin: Origin) -> tuple[float, str]:
        option = f"--{self.letter}-scale"
        try:
            factor = conversion(origin.unit, self.unit, self.kind)
        except InputError as error:
            raise InputError(
                f"{origin.words}: {error}; give the factor with {option}, which may be 1"
            ) from None
        if factor is not None:
            return factor, ""
        return 1.0, (
            f"{origin.unit!r} and the case's {self.unit!r} are not both known units of "
            f"{self.kind}, so the numbers are taken as they are; {option} gives a factor"
        )


class Converters(NamedTuple):
    """In the order of `Origins`."""

    t: Converter
    x: Converter
    value: Converter

    @classmethod
    def of(cls, case: Case, quantity: str, options: ReadOptions) -> "Converters":
        units, kind, unit = case.units, "concentration", case.units.concentration
        if quantity == "mass":
            kind, unit = "mass", unit and units.length and f"{units.length} {unit}"
        elif quantity == "rate":
            known = unit and units.length and units.time
            kind, unit = "mass flux", known and f"{units.length} {unit}/{units.time}"
        return cls(
            Converter("t", "time", units.time, options.t_scale, options.t_offset),
            Converter("x", "length", units.length, options.x_scale, options.x_offset),
            Converter("c", kind, unit, options.c_scale),
        )


def converted(samples: Samples, t: Conversion, x: Conversion, value: Conversion) -> Samples:
    return replace(
        samples,
        t=t(samples.t),
        x=x(samples.x),
        value=value(samples.value),
        t_rounding=samples.t_rounding * abs(t.scale),
        x_rounding=samples.x_rounding * abs(x.scale),
    )

"""A file's numbers in the case's units,  value x scale + offset,  and what was read, in words."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cases import Case, InputError
from cases.model.fields import Array
from cases.units import DAYS_IN_YEAR, conversion, is_in_years, is_placeholder, require_one_unit

from ..codes.options import ReadOptions
from ..codes.samples import Origin, Samples

_MOST_ORIGINS = 3  # that are named for one axis or species


class Conversion(NamedTuple):
    """A scale and an offset. `words` say what they do, if anything."""

    scale: float
    offset: float
    words: str

    def __call__(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            return values * self.scale + self.offset


@dataclass(frozen=True)
class Converter:
    """The conversions of one axis. A scale `given` by `--{letter}-scale` replaces any units."""

    letter: str
    kind: str
    unit: str
    given: float | None
    offset: float = 0.0
    seen: dict[str, str] = field(default_factory=dict)

    def of(self, origin: Origin) -> Conversion:
        scale, steps = 1.0, []
        if self.given is not None:
            scale = self.given
            steps.append(f"times {scale:g} by --{self.letter}-scale")
        elif not is_placeholder(origin.unit):
            try:
                scale, step = self._factor(origin)
            except InputError as error:
                raise InputError(
                    f"{origin.words}: {error}; "
                    f"give the factor with --{self.letter}-scale, which may be 1"
                ) from None
            steps.append(step)
        if self.offset:
            steps.append(f"plus {self.offset:g}")
        return Conversion(scale, self.offset, ", ".join(filter(None, steps)))

    def _factor(self, origin: Origin) -> tuple[float, str]:
        """A code's years are its own, unless the case is in years too.

        The code was then given the case's rates per year, and so a year is a year.
        """
        factor = conversion(origin.unit, self.unit, self.kind)
        if factor is None:
            require_one_unit(origin.unit, self.seen, self.kind)
            return 1.0, f"in {origin.unit}, and the case states no unit"
        year = ""
        if origin.days_in_year != DAYS_IN_YEAR and is_in_years(origin.unit):
            year = f"the code's year of {origin.days_in_year:g} days"
            if is_in_years(self.unit):
                year += " taken for the case's"
            else:
                factor = factor * origin.days_in_year / DAYS_IN_YEAR
        change = f"converted from {origin.unit} to {self.unit} (times {factor:g})"
        return factor, " ".join(filter(None, [change * (factor != 1), year and f"with {year}"]))


class Converters(NamedTuple):
    """The converters of times, positions and values, in the order of `Origins`."""

    t: Converter
    x: Converter
    value: Converter

    @classmethod
    def of(cls, case: Case, quantity: str, options: ReadOptions) -> "Converters":
        units, kind, unit = case.units, "concentration", case.units.concentration
        if is_placeholder(unit):
            unit = ""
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


class Part(NamedTuple):
    """Samples in the case's units, with the conversions of their times, positions and values."""

    samples: Samples
    conversions: tuple[Conversion, ...]


def converted(samples: Samples, t: Conversion, x: Conversion, value: Conversion) -> Samples:
    return replace(
        samples,
        t=t(samples.t),
        x=x(samples.x),
        value=value(samples.value),
        t_rounding=samples.t_rounding * abs(t.scale),
        x_rounding=samples.x_rounding * abs(x.scale),
    )


def summary(format: str, parts: Sequence[Part]) -> str:
    count = sum(part.samples.t.size for part in parts)
    phrases = [_phrase("t", "t", parts), _phrase("x", "x", parts)]
    for species in dict.fromkeys(part.samples.species for part in parts):
        own = [part for part in parts if part.samples.species == species]
        phrases.append(_phrase(species, "value", own))
    return f"read as {format}, {count:,} value{'s' * (count != 1)}: {'; '.join(phrases)}"


def _phrase(label: str, field: str, parts: Sequence[Part]) -> str:
    """The range and the origin of some numbers, in words.

    Such as "t = 2 to 5 (from column 'time', converted from h to d (times 0.0416667))".
    """
    index = ("t", "x", "value").index(field)
    origins = _some([part.samples.origins[index].words for part in parts])
    steps = _some([part.conversions[index].words for part in parts])
    values = np.concatenate([getattr(part.samples, field) for part in parts])
    values = values[~np.isnan(values)]
    extent = "no numbers"
    if values.size:
        low, high = values.min(), values.max()
        extent = f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"
    source = ", ".join(filter(None, [origins and f"from {origins}", steps]))
    return f"{label} = {extent}" + (f" ({source})" if source else "")


def _some(words: list[str]) -> str:
    distinct = list(dict.fromkeys(filter(None, words)))
    if len(distinct) > _MOST_ORIGINS:
        return f"{distinct[0]} to {distinct[-1]}"
    return " and ".join(distinct)

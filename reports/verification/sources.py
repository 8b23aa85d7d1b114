"""Any source of results, as samples in the case's own units:  value x scale + offset.

What was read and converted is also put in words, for the user to check.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cases import Case, InputError, InputWarning, Solution
from cases.errors import located, shown
from cases.model.fields import Array
from cases.model.parts import as_axis
from cases.units import DAYS_IN_YEAR, conversion, is_in_years, is_placeholder, require_one_unit

from ..codes.options import Measured, ReadOptions
from ..codes.registry import format_of, read_file
from ..codes.result_file import ResultFile
from ..codes.samples import Origin, Origins, Samples
from ..work import real_values
from .given_values import end_slack
from .rounding import conflicts, without_exact

_MOST_ORIGINS = 3  # that are named for one axis or species

_OTHER_UNIT = 2.0  # the least ratio of two units of length; an inch is 2.54 cm
_ARRAYS = ("t", "x", "value", "line", "t_rounding", "x_rounding", "weighting")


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


class Loaded(NamedTuple):
    """One Samples for each species that a source holds, sorted by time and position.

    `summary` says what was read. It and `format` are None for results that came from no file.
    """

    samples: list[Samples]
    format: str | None
    summary: str | None


def load(
    case: Case, source: Any, name: str, options: ReadOptions, quantity: str = "resident"
) -> Loaded:
    format = None
    with located(name):
        if isinstance(source, str | PathLike):
            file = ResultFile(Path(source), name, options.encoding, bool(options.measured))
            format = format_of(file, options)
            read = read_file(file, case, replace(options, reader=format))
        else:
            read = _from_arrays(case, source)
        parts = _in_case_units(read, Converters.of(case, quantity, options))
        if options.measured:
            parts = _with_weighting(parts, options.measured)
        found = _by_species(case, [part.samples for part in parts])
        kept = [_within_times(samples, options) for samples in found]
        if not _count(kept):
            raise InputError("no value is left to grade; check --t-min and --t-max")
        for samples in kept:
            _require_times_from_zero(samples)
            _require_inside_column(case, samples, options)
    ordered = [_sorted_in_column(case, samples) for samples in kept if samples.t.size]

    remarks = []
    if dropped := _count(found) - _count(kept):
        remarks.append(f"{dropped:,} values outside the times asked for are not graded")
    if not options.measured:  # replicates are usual there
        remarks += [_conflicts_in_words(samples) for samples in ordered]
    for remark in filter(None, remarks):
        warnings.warn(f"{name}: {remark}", InputWarning, stacklevel=3)
    samples_read = [without_exact(case, samples) for samples in ordered]
    return Loaded(samples_read, format, format and summary(format, parts))


def merged(case: Case, sources: list[Loaded]) -> list[Samples]:
    """Several files that together hold one result, such as one for each time."""
    parts = [samples for source in sources for samples in source.samples]
    return [_sorted_in_column(case, samples) for samples in _by_species(case, parts)]


def _in_case_units(read: list[Samples], converters: Converters) -> list[Part]:
    known: dict[Origins, tuple[Conversion, ...]] = {}
    parts = []
    for samples in read:
        if samples.origins not in known:
            pairs = zip(converters, samples.origins, strict=True)
            known[samples.origins] = tuple(converter.of(origin) for converter, origin in pairs)
        conversions = known[samples.origins]
        parts.append(Part(converted(samples, *conversions), conversions))
    return parts


def _with_weighting(parts: list[Part], measured: Measured) -> list[Part]:
    """An array follows the values row by row, as they stand in the source."""
    samples = [part.samples for part in parts]
    entries = [one.weighting for one in samples]
    if measured.array is not None:
        if measured.array.size != _count(samples):
            raise InputError(
                f"it has {_count(samples):,} values, but {measured.array.size:,} weights are given"
            )
        rows = np.concatenate([np.arange(one.t.size) for one in samples])
        order = np.lexsort((rows, _joined(samples, "line")))
        ends = np.cumsum([one.t.size for one in samples])
        entries = list(np.split(measured.array[np.argsort(order)], ends[:-1]))
    elif measured.as_sigma:
        entries = [part.samples.weighting * abs(part.conversions[-1].scale) for part in parts]
    return [
        part._replace(samples=replace(part.samples, weighting=entry))
        for part, entry in zip(parts, entries, strict=True)
    ]


def _conflicts_in_words(samples: Samples) -> str:
    """A remark on repeated points: replicates, nodes across the column, or a restart."""
    repeated = conflicts(samples)
    if not repeated.any():
        return ""
    index, where = _first_in_file(samples, repeated)
    return (
        f"{where}{samples.species} has a second, different value at t = {samples.t[index]:g}, "
        f"x = {samples.x[index]:g} ({repeated.sum():,} such in all); each is graded"
    )


def _from_arrays(case: Case, source: Any) -> list[Samples]:
    """A Solution, (x, t, concentration), or a concentration at the case's own output."""
    if isinstance(source, Solution):
        source = source.x, source.t, source.concentration
    if isinstance(source, tuple) and len(source) == 3:
        x, t, values = source
    else:
        x, t, values = case.positions(), case.times(), source
    x, t = as_axis("x", x, case.units), as_axis("t", t, case.units)
    try:
        values = real_values(values)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"results must be a path, an array or (x, t, array); got {shown(source)}"
        ) from None
    shape = (t.size, x.size, len(case.species))
    if _squeezed(values.shape) != _squeezed(shape):
        raise InputError(
            f"the concentration has shape {values.shape}, but (time, position, species) is {shape}"
        )
    times = np.repeat(t, x.size)
    points = np.tile(x, t.size)
    no_lines = np.zeros(times.size, dtype=int)
    columns = values.reshape(-1, len(case.species)).T
    return [
        Samples(species, times, points, column, no_lines)
        for species, column in zip(case.species, columns, strict=True)
    ]


def _squeezed(shape: tuple[int, ...]) -> list[int]:
    return [size for size in shape if size > 1]


def _count(groups: list[Samples]) -> int:
    return sum(samples.t.size for samples in groups)


def _by_species(case: Case, parts: list[Samples]) -> list[Samples]:
    """The parts of each species end to end, in the order of the case's species."""
    joined = []
    for species in case.species:
        if own := [part for part in parts if part.species == species]:
            arrays = {name: _joined(own, name) for name in _ARRAYS}
            joined.append(replace(own[0], **arrays))
    return joined


def _joined(parts: list[Samples], name: str) -> Any:
    return np.concatenate([np.broadcast_to(getattr(part, name), part.t.shape) for part in parts])


def _within_times(samples: Samples, options: ReadOptions) -> Samples:
    """A time that is NaN is kept, so that it is refused with its line."""
    first = -np.inf if options.t_min is None else options.t_min
    last = np.inf if options.t_max is None else options.t_max
    outside = (samples.t < first) | (samples.t > last)
    return samples[~outside]


def _require_times_from_zero(samples: Samples) -> None:
    valid = samples.t >= 0
    if not valid.all():
        index, where = _first_in_file(samples, ~valid)
        raise InputError(
            f"{where}t must be a time from 0 on, got {samples.t[index]:g}; see --t-offset"
        )


def _require_inside_column(case: Case, samples: Samples, options: ReadOptions) -> None:
    x, length = samples.x, case.coefficients.edges[-1]
    slack = end_slack(case.coefficients, x, samples.x_rounding)
    inside = np.isfinite(x) & (x >= -slack) & (x <= length + slack)
    if not inside.all():
        index, where = _first_in_file(samples, ~inside)
        raise InputError(
            f"{where}x = {x[index]:g} is outside the column, which runs from 0 to {length:g}"
            + _advice_on_positions(x, length, float(np.max(slack)), options.x_offset)
        )


def _advice_on_positions(x: Array, length: float, slack: float, offset: float) -> str:
    """A number is suggested only if it makes the positions fill the column."""
    if not np.isfinite(x).all():
        return ""
    low, high = x.min(), x.max()
    if high <= slack:
        return "; --x-scale -1 turns depths over"
    if abs(high - low - length) <= 2 * slack:
        return f"; the positions span its length, so --x-offset {offset - low:g} would fit them in"
    if high < _OTHER_UNIT * length:
        return "; check the layers' thickness, and where x = 0 lies: --x-offset moves it"
    factor = 10.0 ** -np.ceil(np.log10(high / (length + slack)))
    if low >= 0 and _OTHER_UNIT * factor * high > length:
        return f"; the length unit may differ: --x-scale {factor:g} would bring all inside"
    return "; the length unit may differ: --x-scale converts it"


def _first_in_file(samples: Samples, faults: Array) -> tuple[int, str]:
    """The index of the fault on the earliest line, and that line as the start of a message."""
    indices = np.flatnonzero(faults)
    index = int(indices[samples.line[indices].argmin()])
    line = samples.line[index]
    return index, f"line {line}: " if line else ""


def _sorted_in_column(case: Case, samples: Samples) -> Samples:
    """A position that misses an end by its printing is moved onto it."""
    ordered = samples[np.lexsort((samples.x, samples.t))]
    model = case.coefficients
    return replace(ordered, x=np.clip(ordered.x, 0, max(model.edges[-1], model.typed_edges[-1])))

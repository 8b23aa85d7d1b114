"""Any source of results, as samples in the case's own units."""

import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cases import Case, InputError, InputWarning, Solution
from cases.errors import located, shown
from cases.model.fields import Array
from cases.model.parts import as_axis

from ..codes.options import Measured, ReadOptions
from ..codes.registry import format_of, read_file
from ..codes.result_file import ResultFile
from ..codes.samples import Origins, Samples
from ..work import real_values
from .conversions import Conversion, Converters, Part, converted, summary
from .rounding import conflicts, without_exact
from .sampling.given_values import end_slack

_OTHER_UNIT = 2.0  # the least ratio of two units of length; an inch is 2.54 cm
_ARRAYS = ("t", "x", "value", "line", "t_rounding", "x_rounding", "weighting")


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

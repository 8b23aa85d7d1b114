"""Any source of results, as samples in the case's own units."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cases import Case, InputError, InputWarning, Solution
from cases.errors import located, shown
from cases.files.text import read_text
from cases.model.parts import as_axis

from .formats.hydrus import is_hydrus, read_hydrus
from .formats.tabular import read_table
from .records import Reading, Samples

_PRINTING = (
    1e-6  # of the length: a position printed in single precision may miss the end by this much
)


def load_samples(case: Case, source: Any, name: str, reading: Reading) -> list[Samples]:
    """One Samples for each species that the source holds, sorted by time and position."""
    with located(name):
        if isinstance(source, str | PathLike):
            text = read_text(Path(source), reading.encoding).replace("\xa0", " ")
            found = (
                read_hydrus(text, case, reading, Path(source))
                if is_hydrus(text)
                else read_table(text, case, reading, name)
            )
        else:
            found = _from_arrays(case, source)
        groups = {
            species: [part for part in found if part.species == species] for species in case.species
        }
        merged = [_converted(parts, reading) for parts in groups.values() if parts]
        kept = [samples[_within_times(samples, reading)] for samples in merged]
        if not any(samples.t.size for samples in kept):
            raise InputError("no value is left to grade; check --t-min and --t-max")
        for samples in kept:
            _require_inside(case, samples)
    if dropped := sum(
        before.t.size - after.t.size for before, after in zip(merged, kept, strict=True)
    ):
        warnings.warn(
            f"{name}: {dropped:,} values outside the times asked for are not graded",
            InputWarning,
            stacklevel=3,
        )
    if absent := [species for species, parts in groups.items() if not parts]:
        warnings.warn(f"{name}: no values of {', '.join(absent)}", InputWarning, stacklevel=3)
    edge = case.coefficients.edges[-1]
    return [
        Samples(s.species, s.t, np.clip(s.x, 0, edge), s.value, s.line)[np.lexsort((s.x, s.t))]
        for s in kept
        if s.t.size
    ]


def _from_arrays(case: Case, source: Any) -> list[Samples]:
    """A Solution, (x, t, concentration), or a concentration at the case's own output."""
    if isinstance(source, Solution):
        source = source.x, source.t, source.concentration
    x, t, values = (
        source
        if isinstance(source, tuple) and len(source) == 3
        else (case.positions(), case.times(), source)
    )
    x, t = as_axis("x", x), as_axis("t", t)
    shape = (t.size, x.size, len(case.species))
    try:
        values = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"results must be a path, an array or (x, t, array); got {shown(source)}"
        ) from None
    if [size for size in values.shape if size > 1] != [size for size in shape if size > 1]:
        raise InputError(
            f"the concentration has shape {values.shape}, but (time, position, species) is {shape}"
        )
    times, points, values = np.repeat(t, x.size), np.tile(x, t.size), values.reshape(-1, shape[2])
    return [
        Samples(name, times, points, values[:, index], np.zeros(times.size, dtype=int))
        for index, name in enumerate(case.species)
    ]


def _converted(parts: list[Samples], reading: Reading) -> Samples:
    t, x, value, line = (
        np.concatenate([getattr(part, key) for part in parts])
        for key in ("t", "x", "value", "line")
    )
    with np.errstate(over="ignore"):
        return Samples(
            parts[0].species,
            t * reading.t_scale + reading.t_offset,
            x * reading.x_scale + reading.x_offset,
            value * reading.c_scale,
            line,
        )


def _within_times(samples: Samples, reading: Reading) -> np.ndarray:
    early = samples.t < (-np.inf if reading.t_min is None else reading.t_min)
    return ~early & ~(samples.t > (np.inf if reading.t_max is None else reading.t_max))


def _require_inside(case: Case, samples: Samples) -> None:
    def place(faults: np.ndarray) -> tuple[int, str]:
        index = int(np.flatnonzero(faults)[samples.line[faults].argmin()])
        return index, f"line {samples.line[index]}: " if samples.line[index] else ""

    if (faults := ~(samples.t >= 0)).any():
        index, where = place(faults)
        raise InputError(
            f"{where}t must be a time from 0 on, got {samples.t[index]:g}; see --t-offset"
        )
    length = case.coefficients.edges[-1]
    slack = _PRINTING * (length if np.isfinite(length) else np.abs(samples.x).max(initial=0.0))
    if (
        faults := ~((samples.x >= -slack) & (samples.x <= length + slack) & np.isfinite(samples.x))
    ).any():
        index, where = place(faults)
        advice = (
            "--x-scale -1 turns depths over" if samples.x[index] < 0 else "--x-scale converts units"
        )
        raise InputError(
            f"{where}x = {samples.x[index]:g} is outside the column, which runs from 0 to {length:g}; {advice}"
        )

"""From the keywords of `verify` to the options for each of its files."""

from collections.abc import Mapping
from dataclasses import fields as dataclass_fields
from dataclasses import replace
from typing import Any

import numpy as np

from cases import InputError, Range, Units
from cases.errors import unknown
from cases.model import fields
from cases.model.dimensions import TIME, has_unit, in_case_units
from cases.model.parts import as_axis

from ..codes.options import ReadOptions

_INTERNAL = ("own_t", "measured")


def options_by_file(
    keywords: Mapping[str, Any], files: int, units: Units | None = None
) -> list[ReadOptions]:
    """`t` and `species` may each have one entry for each file. `units` are the case's."""
    valid = [field.name for field in dataclass_fields(ReadOptions) if field.name not in _INTERNAL]
    for keyword in keywords:
        if keyword not in valid:
            raise unknown("option", keyword, valid)
    x, t = (_numbers(axis, keywords, units) for axis in ("x", "t"))
    if x and not np.isfinite(x).all():
        fields.each("x", x, fields.finite)
    values: dict[str, Any] = {**keywords, "x": x, "t": t, "species": None}
    for limit in ("t_min", "t_max"):
        values[limit] = in_case_units(limit, keywords.get(limit), TIME, units or Units())
    shared = ReadOptions(**values)
    times = t if len(t) == files else [None] * files
    species = _species(keywords.get("species"), files)
    pairs = zip(times, species, strict=True)
    return [replace(shared, own_t=time, species=name) for time, name in pairs]


def _numbers(axis: str, keywords: Mapping[str, Any], units: Units | None) -> tuple[float, ...]:
    if (given := keywords.get(axis)) is None:
        return ()
    items = np.ravel(np.array(given, dtype=object)).tolist()
    is_scaled = keywords.get(f"{axis}_scale") is not None
    if is_scaled and any(map(_has_unit, items)):
        raise InputError(f"give --{axis} with a unit, or --{axis}-scale, but not both")
    return tuple(as_axis(axis, items, units).tolist())


def _has_unit(item: Any) -> bool:
    return (
        has_unit(item.start) or has_unit(item.stop) if isinstance(item, Range) else has_unit(item)
    )


def _species(given: Any, files: int) -> list[str | None]:
    names = [given] if isinstance(given, str) else list(given or [None])
    if len(names) == 1:
        return names * files
    if len(names) != files:
        raise InputError(
            f"give --species once, or once for each file; got {len(names)} for {files} files"
        )
    return names

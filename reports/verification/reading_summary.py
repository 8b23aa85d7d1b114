"""What was read from a file, in words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..codes.samples import Samples
from .conversions import Conversion

_MOST_ORIGINS = 3  # that are named for one axis or species


class Part(NamedTuple):
    """Samples in the case's units, with the conversions of their times, positions and values."""

    samples: Samples
    conversions: tuple[Conversion, ...]


def summary(format: str, parts: Sequence[Part]) -> str:
    count = sum(part.samples.t.size for part in parts)
    phrases = [_phrase("t", "t", parts), _phrase("x", "x", parts)]
    for species in dict.fromkeys(part.samples.species for part in parts):
        own = [part for part in parts if part.samples.species == species]
        phrases.append(_phrase(species, "value", own))
    return f"read as {format}, {count:,} value{'s' * (count != 1)}: {'; '.join(phrases)}"


def _phrase(label: str, field: str, parts: Sequence[Part]) -> str:
    """Such as "t = 2 to 5 (from column 'time', converted from h to d (times 0.0416667))"."""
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

"""The weights of the squared residuals, from what the user says of them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from cases import InputError, Units
from cases.errors import shown, unknown
from cases.model.dimensions import CONCENTRATION, LENGTH, VELOCITY, Dimension, in_case_units
from cases.model.fields import Array

from ..codes.samples import Samples


@dataclass(frozen=True)
class Weighting:
    """`entries` are numbers, names of columns or arrays: by species, by file, or "" for all.

    With `as_sigma` they are standard deviations. The entries that apply to a value multiply.
    """

    entries: Mapping[str, Any]
    as_sigma: bool

    @classmethod
    def of(
        cls, weights: Any, sigma: Any, species: Sequence[str], files: Sequence[str]
    ) -> "Weighting":
        if weights is not None and sigma is not None:
            raise InputError("give weights or sigma, not both")
        given = weights if sigma is None else sigma
        if not isinstance(given, Mapping):
            given = {} if given is None else {"": given}
        entries = {}
        for key, entry in given.items():
            name = fspath(key) if isinstance(key, PathLike) else key
            alike = [file for file in files if Path(file).name == name]
            if name not in ("", *species, *files):
                if len(alike) != 1:
                    raise unknown("species or file", name, [*species, *files])
                [name] = alike
            if not isinstance(entry, Real | str):
                if name not in files and (name or len(files) > 1):
                    raise InputError("an array of weights belongs to one file; give it by its name")
                entry = _as_array(entry)
            entries[name] = entry
        return cls(entries, sigma is not None)

    def in_units(self, units: Units, quantity: str) -> "Weighting":
        """With each standard deviation such as "5 ug/L" as a number. Other text names a column."""
        if not self.as_sigma:
            return self
        per_concentration = {"mass": LENGTH, "rate": VELOCITY}.get(quantity, Dimension())
        dimension = CONCENTRATION.times(per_concentration)
        entries = dict(self.entries)
        for name, entry in self.entries.items():
            with suppress(InputError):
                entries[name] = in_case_units("sigma", entry, dimension, units)
        return replace(self, entries=entries)

    def columns(self, file: str, species: Sequence[str]) -> dict[str, str]:
        """For each species that has one, the name of its column in this file."""
        return {
            name: self.entries[key]
            for name in species
            for key in ("", file, name)
            if isinstance(self.entries.get(key), str)
        }

    def array(self, file: str) -> Array | None:
        entries = (self.entries.get(key) for key in (file, ""))
        return next((entry for entry in entries if isinstance(entry, np.ndarray)), None)

    def of_values(self, file: str, samples: Samples, log: bool) -> Array:
        """A standard deviation of c is one of sigma / c in ln c."""
        entries = [self.entries[key] for key in ("", file, samples.species) if key in self.entries]
        numbers = [entry for entry in entries if isinstance(entry, Real)]
        stated = np.full(samples.t.shape, np.prod(np.array(numbers, dtype=float)))
        if len(numbers) < len(entries):
            stated = stated * samples.weighting
        if self.as_sigma and not entries:
            raise InputError(f"sigma gives nothing for {samples.species}")
        valid = np.isfinite(stated) & (stated > 0 if self.as_sigma else stated >= 0)
        if not valid.all():
            index = int(np.argmin(valid))
            line = f"line {samples.line[index]}: " if samples.line[index] else ""
            rule = "sigma must be positive" if self.as_sigma else "a weight must be 0 or more"
            raise InputError(f"{line}{rule} and finite, got {stated[index]:g}")
        if not self.as_sigma:
            return stated
        return ((samples.value if log else 1) / stated) ** 2


def _as_array(entry: Any) -> Array:
    try:
        return np.asarray(entry, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(
            f"weights must be a number, a column's name or an array, got {shown(entry)}"
        ) from None

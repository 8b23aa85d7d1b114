"""The keys of a case file, which are the fields of the dataclasses."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError, shown, unknown

FORMAT = 1

# From a field to its key.
_RENAMED = {"layers": "layer", "reactions": "reaction", "stores": "store", "parent": "from"}

# TOML puts a key that is typed below a heading into that heading's table.
_TOP_LEVEL_ONLY = ("species", "darcy_flux", "decay_phase", "description", "citation", "format")


def fields_by_key(kind: Any) -> dict[str, dataclasses.Field[Any]]:
    """The fields of a dataclass that a file holds: those that take part in equality."""
    held = [field for field in dataclasses.fields(kind) if field.compare]
    return {_RENAMED.get(field.name, field.name): field for field in held}


def require_keys(table: Any, valid: Sequence[str], required: Sequence[str]) -> None:
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table with keys among {', '.join(valid)}; got {shown(table)}")
    for key in table:
        if key in valid:
            continue
        if key in _TOP_LEVEL_ONLY:
            raise InputError(f"{key} belongs at the top of the file, above the first [heading]")
        raise unknown("key", key, valid)
    for key in required:
        if key not in table:
            raise InputError(f"{key} is missing")

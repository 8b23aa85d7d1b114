"""Case files, from a Case to TOML that reads back equal. Tables that came from a file are written inline."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from ..model.case import Case
from ..model.parts import Boundary
from ..model.signals import Signal, Term
from .reader import FILE_KEYS, FORMAT
from .text import write_whole

_TOP = ("description", "citation", "species", "darcy_flux", "decay_phase", "matrix")
_SECTIONS = ("units", "reaction", "layer", "inlet", "outlet", "output")


def dumps(case: Case) -> str:
    """The text of a case file."""
    document = _plain(case)
    blocks = [
        _entries({"format": FORMAT} | {key: document[key] for key in _TOP if key in document})
    ]
    if document.get("reaction") == []:
        blocks[0] += "reaction = []\n"
    for key in _SECTIONS:
        if isinstance(section := document.get(key), list):
            blocks += [f"[[{key}]]\n{_entries(table)}" for table in section]
        elif section:
            blocks.append(f"[{key}]\n{_entries(section)}")
    return "\n".join(blocks)


def save(case: Case, path: str | Path) -> None:
    """Write a case file."""
    write_whole(Path(path), dumps(case))


def _plain(value: Any) -> Any:
    """A dataclass as nested tables, without the fields that hold their defaults."""
    if isinstance(value, Boundary):
        table = {"type": value.type, "a": value.a, "b": value.b}
        signals = {name: _signal(signal) for name, signal in value.value.items()}
        return {key: _plain(item) for key, item in table.items() if item is not None} | (
            {"value": signals} if signals else {}
        )
    if dataclasses.is_dataclass(value):
        given = (
            (slot, getattr(value, slot.name)) for slot in dataclasses.fields(value) if slot.compare
        )
        return {
            FILE_KEYS.get(slot.name, slot.name): _plain(item)
            for slot, item in given
            if item != slot.default and not (slot.default_factory is dict and not item)
        }
    if isinstance(value, Mapping):
        return dict(value)
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _signal(signal: Signal) -> Any:
    parts = [
        part.amplitude if isinstance(part, Term) and part == Term(part.amplitude) else _plain(part)
        for part in signal
    ]
    return parts[0] if len(parts) == 1 else parts


def _entries(table: Mapping[str, Any]) -> str:
    return "".join(f"{_entry(key, value)}\n" for key, value in table.items())


def _entry(key: str, value: Any) -> str:
    return f"{tomli_w.dumps({key: 0}).removesuffix(' = 0' + chr(10))} = {_inline(value)}"


def _inline(value: Any) -> str:
    """tomli_w quotes the keys and the scalars; it would give every number in a list a line of its own."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_entry(key, item) for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")

"""Case files, from TOML to a Case."""

import dataclasses
import re
import tomllib
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError, InputWarning, located, shown, unknown
from ..model import fields
from ..model.case import Case
from ..model.parts import Boundary, Layer, Output, Range, Reaction, Units
from ..model.signals import Table, Term
from . import numerals
from .sheets import TIME_NAMES, read_sheet
from .text import read_text

FORMAT = 1
FILE_KEYS = {
    "layers": "layer",
    "reactions": "reaction",
    "parent": "from",
}  # where a key differs from its field
Part = TypeVar("Part")

# Strings and comments match first, and so are passed over. The group is a bare value that starts like a number.
_BARE_NUMBER = re.compile(
    r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#.*'
    r"|(?<=[=\[,\s])([+\u2212-]?[\d.][\d.eEdD+-]{0,60})(?=[ \t]*(?:[,\]}#\n]|$))"
)


def read(path: Path, encoding: str | None = None) -> Case:
    with located(str(path)):
        case = loads(read_text(path, encoding), folder=path.parent, name=path.stem)
    if (
        case.inlet.type == "flux"
        and case.inlet.value
        and (velocity := case.coefficients.velocity[0]) <= 0
    ):
        effect = "takes mass out" if velocity else "lets nothing in"
        message = f"{path}: with a velocity of {velocity:g}, a flux inlet {effect}; flow from the inlet is positive"
        warnings.warn(message, InputWarning, stacklevel=2)
    return case


def files_read(path: Path, encoding: str | None = None) -> list[Path]:
    """A valid case file and the source tables that it names."""

    def walk(value: Any) -> Iterator[Path]:
        if isinstance(value, Mapping) and isinstance(value.get("file"), str):
            yield _beside(path.parent, value["file"])
        for item in (
            value.values()
            if isinstance(value, Mapping)
            else value
            if isinstance(value, list)
            else ()
        ):
            yield from walk(item)

    return [path, *walk(_parse(read_text(path, encoding)))]


def _beside(folder: Path, name: str) -> Path:
    return folder / name.replace("\\", "/")


def loads(text: str, *, folder: str | Path = ".", name: str = "case") -> Case:
    """The case in a TOML text. Source tables that it names are looked for in `folder`."""
    document = _parse(text)
    version = document.pop("format", FORMAT)
    if type(version) is not int or version != FORMAT:
        advice = (
            ": the file is from a newer plumebench, so upgrade"
            if type(version) is int and version > FORMAT
            else ""
        )
        raise InputError(f"format must be {FORMAT}, got {shown(version)}{advice}")

    def boundary(table: Any) -> Boundary:
        if isinstance(table, Mapping) and "type" not in table and set(table) <= {"value", "a", "b"}:
            raise InputError("type is missing")
        return _build(Boundary, table, value=lambda values: _signals(values, Path(folder)))

    case = _build(
        Case,
        document,
        extra=("format",),
        layers=_list_of("layer", lambda table: _build(Layer, table, reactions=_reactions)),
        reactions=_reactions,
        inlet=_under("inlet", boundary),
        outlet=_under("outlet", boundary),
        units=_under("units", lambda table: _build(Units, table)),
        output=_under(
            "output",
            lambda table: _build(Output, table, x=_under("x", _axis), t=_under("t", _axis)),
        ),
    )
    fields.store(case, name=name)
    return case


def _parse(text: str) -> dict[str, Any]:
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_BARE_NUMBER.sub(_as_toml_number, text.replace("\xa0", " ")))
    except RecursionError:
        raise InputError("not valid TOML: the brackets are nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        hint = "; write decimals with a point" if re.search(r"=\s*-?\d+,\d", line) else ""
        raise InputError(
            f"not valid TOML: {error}" + (f": {shown(line)}{hint}" if line else "")
        ) from None


def _as_toml_number(match: re.Match[str]) -> str:
    """1.0D-03, .5 and 5. are not TOML, but they have one meaning."""
    value = numerals.parse(match[1]) if match[1] and not match[1].lstrip("+-").isdigit() else None
    return match[0] if value is None else repr(value)


def _require_keys(table: Any, valid: list[str], required: list[str]) -> None:
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table with keys among {', '.join(valid)}; got {shown(table)}")
    for key in table:
        if key not in valid:
            if key in ("species", "darcy_flux", "decay_phase", "description", "citation", "format"):
                raise InputError(f"{key} belongs at the top of the file, above the first [heading]")
            raise unknown("key", key, valid)
    for key in required:
        if key not in table:
            raise InputError(f"{key} is missing")


def _build(
    kind: type[Part], table: Any, extra: tuple[str, ...] = (), **readers: Callable[[Any], Any]
) -> Part:
    """A dataclass from the table with its keys. `readers` turn the nested tables into their own dataclasses."""
    slots = {
        FILE_KEYS.get(slot.name, slot.name): slot
        for slot in dataclasses.fields(kind)
        if slot.compare
    }  # type: ignore[arg-type]
    required = [
        key
        for key, slot in slots.items()
        if slot.default is slot.default_factory is dataclasses.MISSING
    ]
    _require_keys(table, [*slots, *extra], required)
    given = {slots[key].name: value for key, value in table.items()}
    return kind(
        **{
            name: readers[name](value) if name in readers else value
            for name, value in given.items()
        }
    )


def _under(place: str, reader: Callable[[Any], Part]) -> Callable[[Any], Part]:
    def read_there(value: Any) -> Part:
        with located(place):
            return reader(value)

    return read_there


def _list_of(key: str, reader: Callable[[Any], Part]) -> Callable[[Any], list[Part]]:
    def read_all(tables: Any) -> list[Part]:
        if not isinstance(tables, list):
            raise InputError(
                f"{key} must be a list of tables, each under [[{key}]]; got {shown(tables)}"
            )
        return [_under(f"{key} {number}", reader)(table) for number, table in enumerate(tables, 1)]

    return read_all


def _reactions(tables: Any) -> list[Reaction]:
    return _list_of("reaction", lambda table: _build(Reaction, table))(tables)


def _axis(value: Any) -> Any:
    return _build(Range, value) if isinstance(value, Mapping) else value


def _signals(values: Any, folder: Path) -> Any:
    def signal(value: Any) -> Any:
        if isinstance(value, list):
            return [signal(item) for item in value]
        if not isinstance(value, Mapping):
            return value
        if value.keys() & {"file", "column"}:
            return _table_from_file(value, folder)
        return _build(Table if value.keys() & {"times", "values"} else Term, value, extra=("file",))

    if not isinstance(values, Mapping):
        return values
    return {name: _under(f"value.{name}", signal)(value) for name, value in values.items()}


def _table_from_file(table: Mapping[str, Any], folder: Path) -> Table:
    _require_keys(
        table, ["file", "column", "time_column", "interpolation", "encoding", "decimal"], ["file"]
    )
    options = {key: fields.text(key, value) for key, value in table.items()}
    path = _beside(folder, options["file"])
    with located(str(path)):
        named = [options[key] for key in ("column", "time_column") if key in options]
        sheet = read_sheet(read_text(path, options.get("encoding")), named, options.get("decimal"))
        column = sheet.column(options["column"]) if "column" in options else None
        if "time_column" in options:
            clock = sheet.column(options["time_column"])
        else:
            clock = sheet.find(*TIME_NAMES, skip=[column]) or 0
        if column is None and len(sheet.names) != 2:
            raise InputError(f"column is missing; name one of {', '.join(sheet.names)}")
        if column == clock:
            raise InputError(
                f"column {sheet.names[clock]!r} cannot hold both times and values; give time_column"
            )
        times, values = sheet.numbers(clock), sheet.numbers(1 - clock if column is None else column)
        order = np.argsort(times, kind="stable")
        times, values, lines = times[order], values[order], sheet.lines[order]
        if times[0] < 0:
            raise InputError(f"line {lines[0]}: a time must not be negative, got {times[0]:g}")
        repeated = np.diff(times) == 0
        if (clash := np.flatnonzero(repeated & (np.diff(values) != 0))).size:
            row = clash[0]
            raise InputError(
                f"line {lines[row + 1]}: time {times[row]:g} has another value on line {lines[row]}"
            )
        keep = np.concatenate([[True], ~repeated])
        return Table(
            times[keep].tolist(), values[keep].tolist(), options.get("interpolation", "linear")
        )

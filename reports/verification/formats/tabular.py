"""Delimited tables: a column for each species, a column for each point or time, or a column that names the species."""

import re
import warnings
from collections.abc import Iterator

import numpy as np

from cases import Case, InputError, InputWarning
from cases.errors import located, unknown
from cases.files import numerals
from cases.files.sheets import TIME_NAMES, Sheet, plain, read_sheet, stems
from cases.model.fields import Array

from ..records import Reading, Samples

_X_NAMES = ("x", "depth", "distance", "position", "pos", "z", "y")
_SPECIES_NAMES = ("species", "solute", "component", "variable", "name")
_VALUE_NAMES = ("concentration", "conc", "c", "value")
_BYSTANDERS = {"x", "y", "z", "in", "node", "cell", "step", "index", "error_estimate", ""}
_AT = re.compile(
    r"(.*?)[\s_,(]*(?:@\s*([xt]\s*=)?|(?<![a-z])([xt])\s*[=_:]?)?\s*(-?[\d.,]*\d(?:e[+-]?\d+)?)(?: ?[a-z]{1,5})?\)?",
    re.I,
)


def match_species(case: Case, name: str) -> str:
    if name in case.species:
        return name
    if len(matches := [species for species in case.species if plain(species) == plain(name)]) == 1:
        return matches[0]
    raise unknown("species", name, case.species)


def read_table(text: str, case: Case, reading: Reading, source: str) -> list[Samples]:
    named = [
        *reading.columns,
        *reading.positions,
        *filter(None, (reading.x_column, reading.t_column)),
    ]
    return _Layout(
        read_sheet(text, [*case.species, *_X_NAMES, *named], reading.decimal), case, reading, source
    ).samples()


class _Layout:
    """Works out what each column is. One that is left over is named in a warning, and never passed over in silence."""

    def __init__(self, sheet: Sheet, case: Case, reading: Reading, source: str) -> None:
        self.sheet, self.case, self.reading, self.source = sheet, case, reading, source
        self.mapped = {
            sheet.column(name): match_species(case, species)
            for name, species in reading.columns.items()
        }
        self.placed = {sheet.column(name): position for name, position in reading.positions.items()}
        self.taken = {*map(sheet.column, reading.ignore), *self.mapped, *self.placed}
        self.labels = {
            index: found for index, name in enumerate(sheet.names) if (found := self._label(name))
        }
        own = [index for index, name in enumerate(sheet.names) if name in case.species]
        self.t_column = self._axis(reading.t_column, [TIME_NAMES], own)
        self.x_column = self._axis(reading.x_column, [[name] for name in _X_NAMES], own)

    def _label(self, name: str) -> tuple[str | None, str | None, str] | None:
        """The species, axis and number in a header such as x4.05, TCE@2 or "c1 t=100"."""
        depth = (
            1 if re.search(r"\([xt]\s*=", name, re.I) else 2
        )  # what is in brackets is otherwise a unit
        if (
            any(plain(species) in stems(name)[:depth] for species in self.case.species)
            or self.sheet.headless
        ):
            return None
        if not (match := _AT.fullmatch(name)):
            return None
        owner, axis = (
            plain(match[1]),
            (match[2] or match[3] or "x" * ("@" in name))[:1].lower() or None,
        )
        species = [species for species in self.case.species if plain(species) == owner]
        return (
            (next(iter(species), None), axis, match[4])
            if not owner or (axis and (species or owner in _VALUE_NAMES))
            else None
        )

    def _axis(self, given: str | None, choices: list, own: list[int]) -> int | None:
        if given:
            found = [self.sheet.column(given)]
        else:
            skip = [*self.taken, *self.labels, *own]
            found = [
                index
                for names in choices
                if (index := self.sheet.find(*names, skip=skip)) is not None
            ]
        if (
            len(found) > 1
        ):  # a three-dimensional code prints x, y and z, of which one runs along the column
            varying = [
                index for index in found if len({row.cells[index] for row in self.sheet.rows}) > 1
            ]
            found = varying[:1] or found[:1]
        self.taken.update(found)
        return next(iter(found), None)

    def samples(self) -> list[Samples]:
        sheet = self.sheet
        if sheet.headless and self.t_column is None and self.x_column is None:
            raise InputError(
                "the table has no header; give its columns by number, with --t-column, --x-column and --column"
            )
        skip = [
            *self.taken,
            *self.labels,
            *(index for index, name in enumerate(sheet.names) if name in self.case.species),
        ]
        naming = sheet.find(*_SPECIES_NAMES, depth=2, skip=skip)
        found = list(self._by_row(naming) if naming is not None else self._by_column())
        if not found:
            raise InputError(
                f"no column holds a species of the case ({', '.join(self.case.species)}); the columns are "
                f"{', '.join(sheet.names)}. Map them with --column NAME=SPECIES, or --position NAME=X"
            )
        if unused := [sheet.names[index] for index in self._left_over()]:
            self._warn(f"columns not graded: {', '.join(unused)}")
        return found

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self.source}: {message}", InputWarning, stacklevel=2)

    def _left_over(self) -> list[int]:
        return [
            i
            for i, name in enumerate(self.sheet.names)
            if i not in self.taken and _BYSTANDERS.isdisjoint(stems(name)[:2])
        ]

    def _by_row(self, naming: int) -> Iterator[Samples]:
        sheet = self.sheet
        self.taken.add(naming)
        others = self._left_over()
        if (
            column := others[0]
            if len(others) == 1
            else sheet.find(*_VALUE_NAMES, skip=list(self.taken))
        ) is None:
            raise InputError(
                f"no column of values beside {sheet.names[naming]!r}; name it 'concentration'"
            )
        known: dict[str, str] = {}
        for line, cells in sheet.rows:
            if cells[naming] not in known:
                with located(f"line {line}"):
                    known[cells[naming]] = match_species(self.case, cells[naming])
        owners, every = (
            np.array([known[row.cells[naming]] for row in sheet.rows]),
            self._column(column, ""),
        )
        for species in dict.fromkeys(known.values()):
            yield Samples(species, every.t, every.x, every.value, every.line)[owners == species]

    def _by_column(self) -> Iterator[Samples]:
        sheet, case = self.sheet, self.case
        owners = dict(self.mapped)
        labelled = {index for index in self.labels if index not in self.taken} | set(self.placed)
        if (
            self.t_column is not None and self.x_column is not None
        ):  # then a number in a header is no position
            labelled = set(self.placed)
        for depth in range(4):  # every exact name is claimed before any looser match
            for species in case.species:
                if (
                    species not in owners.values()
                    and (index := sheet.find(species, depth=depth, skip=[*self.taken, *labelled]))
                    is not None
                ):
                    owners[index] = species
                    if depth == 3 and "/" not in sheet.names[index]:
                        self._warn(
                            f"column {sheet.names[index]!r} is taken for {species}; --column chooses another"
                        )
                    self.taken.add(index)
        for index in sorted(labelled - set(owners)):
            owners[index] = self.labels.get(index, [None])[0] or self._only_species(
                sheet.names[index]
            )
        if not owners:
            owners = self._by_order()
        for index, species in owners.items():
            yield self._column(index, species)

    def _by_order(self) -> dict[int, str]:
        """Columns named c1, c2, ... or only numbered follow the species' order. A lone column is the lone species."""
        others, case = self._left_over(), self.case
        if (
            len(others) > 1
            and (named := self.sheet.find(*_VALUE_NAMES, depth=2, skip=list(self.taken)))
            is not None
        ):
            others = [named]
        if len(others) == 1 and (self.reading.species or len(case.species) == 1):
            return {others[0]: self._only_species("")}
        numbered = all(
            re.fullmatch(rf"(c|conc|species)[ _]?{n}", stems(self.sheet.names[i])[1])
            for n, i in enumerate(others, 1)
        )
        if len(others) != len(case.species) or not (numbered or self.sheet.headless):
            return {}
        pairs = ", ".join(
            f"{self.sheet.names[index]} as {species}"
            for index, species in zip(others, case.species, strict=True)
        )
        self._warn(f"columns taken in order: {pairs}")
        return dict(zip(others, case.species, strict=True))

    def _only_species(self, name: str) -> str:
        if self.reading.species is None and len(self.case.species) > 1:
            raise InputError(f"column {name!r} does not say which species it holds; give --species")
        return match_species(self.case, self.reading.species or self.case.species[0])

    def _column(self, index: int, species: str) -> Samples:
        self.taken.add(index)
        given = {"x": self.placed.get(index), "t": None}
        if (
            index in self.labels
            and index not in self.placed
            and None in (self.x_column, self.t_column)
        ):
            _, axis, number = self.labels[index]
            value = numerals.parse(number, "," if "," in number else ".")
            if value is None or re.match(r"-?0\d", number):
                raise InputError(
                    f"column {self.sheet.names[index]!r} does not clearly give a position; use --position"
                )
            given[axis or ("x" if self.x_column is None else "t")] = value
        t, x = (
            self._coordinate("t", self.t_column, given["t"]),
            self._coordinate("x", self.x_column, given["x"]),
        )
        return Samples(species, t, x, self.sheet.numbers(index, finite=False), self.sheet.lines)

    def _coordinate(self, axis: str, column: int | None, given: float | None) -> Array:
        """In the file's own units, which is how `x`, `t` and `positions` are given too."""
        if (option := getattr(self.reading, axis)) is not None:
            if given is not None or column is not None:
                raise InputError(
                    f"--{axis} does not apply: the columns give {axis} already, unless you --ignore them"
                )
            given = option
        if given is None and column is not None:
            return self.sheet.numbers(column, finite=axis == "x")
        if given is None:
            own = np.zeros(0)
            if getattr(self.case.output, axis) is not None:
                own = np.unique(self.case.positions() if axis == "x" else self.case.times())
            if len(own) != 1:
                what = "positions" if axis == "x" else "times"
                raise InputError(
                    f"no column of {what} among {', '.join(self.sheet.names)}; "
                    f"name it with --{axis}-column, or give --{axis}"
                )
            given = (own[0] - getattr(self.reading, f"{axis}_offset")) / getattr(
                self.reading, f"{axis}_scale"
            )
        return np.full(len(self.sheet.rows), given, dtype=float)

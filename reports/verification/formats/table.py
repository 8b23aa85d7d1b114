"""Delimited tables, in any of three layouts.

- a column for each species;
- a column for each point or time, which its header gives;
- one column of values, and one that names the species of each row.
"""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from cases import Case, InputError, InputWarning
from cases.errors import located
from cases.files.sheets import TIME_NAMES, Sheet, read_sheet, stems
from cases.model.fields import Array

from .options import ReadOptions
from .result_file import ResultFile
from .samples import Samples, match_species
from .table_labels import VALUE_NAMES, Label, label_of

_X_NAMES = ("x", "depth", "distance", "position", "pos", "z", "y")
_SPECIES_NAMES = ("species", "solute", "component", "variable", "name")
# Columns that hold no concentration, so that leaving them out needs no warning.
_BOOKKEEPING = {"x", "y", "z", "in", "node", "cell", "step", "index", "error_estimate", ""}
# Depths of `Sheet.find`: a header matches without a unit in brackets, or by its first word alone.
_WITHOUT_UNIT, _FIRST_WORD = 2, 3


def recognise(file: ResultFile) -> bool:
    """Any file is tried as a table, and `read` says why it is not one."""
    return True


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    return samples_of_text(file.text, file, case, options)


def samples_of_text(text: str, file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    """The table in a text. `file` only takes the warnings, so it may be a workbook."""
    expected = [*case.species, *_X_NAMES, *options.columns, *options.positions]
    expected += [name for name in (options.x_column, options.t_column) if name]
    sheet = read_sheet(text, expected, options.decimal)
    return _Layout(sheet, case, options, file.name).samples()


class _Layout:
    """Works out what each column is. One that is left over is named in a warning.

    Columns go by their index. `taken` gathers those that have been accounted for.
    """

    def __init__(self, sheet: Sheet, case: Case, options: ReadOptions, file_name: str) -> None:
        self.sheet = sheet
        self.case = case
        self.options = options
        self.file_name = file_name
        self.given_species = {
            sheet.column(name): match_species(case, species)
            for name, species in options.columns.items()
        }
        self.given_positions = {sheet.column(name): x for name, x in options.positions.items()}
        ignored = [sheet.column(name) for name in options.ignore]
        self.taken = {*ignored, *self.given_species, *self.given_positions}
        self.labels = _labels(sheet, case)
        self.t_column = self._take_axis(options.t_column, [TIME_NAMES])
        self.x_column = self._take_axis(options.x_column, [[name] for name in _X_NAMES])

    def samples(self) -> list[Samples]:
        sheet = self.sheet
        if sheet.headless and self.t_column is None and self.x_column is None:
            raise InputError(
                "the table has no header; give its columns by number, "
                "with --t-column, --x-column and --column"
            )
        species_column = sheet.find(*_SPECIES_NAMES, depth=_WITHOUT_UNIT, skip=self._reserved())
        if species_column is None:
            found = self._species_by_column()
        else:
            found = self._species_by_row(species_column)
        if not found:
            raise InputError(
                f"no column holds a species of the case ({', '.join(self.case.species)}); "
                f"the columns are {', '.join(sheet.names)}. "
                "Map them with --column NAME=SPECIES, or --position NAME=X"
            )
        if unused := [sheet.names[index] for index in self._left_over()]:
            self._warn(f"columns not graded: {', '.join(unused)}")
        return found

    @property
    def _has_both_axes(self) -> bool:
        """If so, a number in a header is no position or time."""
        return self.t_column is not None and self.x_column is not None

    def _reserved(self) -> list[int]:
        """The columns that are taken, or whose header shows that they hold values."""
        named = [index for index, name in enumerate(self.sheet.names) if name in self.case.species]
        return [*self.taken, *self.labels, *named]

    def _left_over(self) -> list[int]:
        return [
            index
            for index, name in enumerate(self.sheet.names)
            if index not in self.taken and _BOOKKEEPING.isdisjoint(stems(name)[:_WITHOUT_UNIT])
        ]

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self.file_name}: {message}", InputWarning, stacklevel=2)

    def _take_axis(self, given: str | None, choices: Sequence[Sequence[str]]) -> int | None:
        """The column of times or of positions. Each choice lists the names of one column."""
        if given:
            found = [self.sheet.column(given)]
        else:
            matches = [self.sheet.find(*names, skip=self._reserved()) for names in choices]
            found = [index for index in matches if index is not None]
        if not found:
            return None
        if len(found) > 1:
            # A three-dimensional code prints x, y and z, of which one runs along the column.
            found = [index for index in found if _varies(self.sheet, index)] or found
        self.taken.add(found[0])
        return found[0]

    def _species_by_row(self, species_column: int) -> list[Samples]:
        self.taken.add(species_column)
        value_column = self._value_column_beside(species_column)
        species_of: dict[str, str] = {}
        for line, cells in self.sheet.rows:
            name = cells[species_column]
            if name not in species_of:
                with located(f"line {line}"):
                    species_of[name] = match_species(self.case, name)
        owners = np.array([species_of[row.cells[species_column]] for row in self.sheet.rows])
        every = self._take_values(value_column, species="")
        return [
            Samples(species, every.t, every.x, every.value, every.line)[owners == species]
            for species in dict.fromkeys(species_of.values())
        ]

    def _value_column_beside(self, species_column: int) -> int:
        others = self._left_over()
        if len(others) == 1:
            return others[0]
        column = self.sheet.find(*VALUE_NAMES, skip=list(self.taken))
        if column is None:
            name = self.sheet.names[species_column]
            raise InputError(f"no column of values beside {name!r}; name it 'concentration'")
        return column

    def _species_by_column(self) -> list[Samples]:
        at_coordinate = set(self.given_positions)
        if not self._has_both_axes:
            at_coordinate |= self.labels.keys() - self.taken
        owners = self._take_named_species(skip=at_coordinate)
        for index in sorted(at_coordinate - owners.keys()):
            label = self.labels.get(index)
            if label and label.species:
                owners[index] = label.species
            else:
                owners[index] = self._only_species(self.sheet.names[index])
        owners = owners or self._species_in_order()
        return [self._take_values(index, species) for index, species in owners.items()]

    def _take_named_species(self, skip: set[int]) -> dict[int, str]:
        """Every exact name is claimed before any looser match."""
        owners = dict(self.given_species)
        for depth in range(_FIRST_WORD + 1):
            for species in self.case.species:
                if species in owners.values():
                    continue
                index = self.sheet.find(species, depth=depth, skip=[*self.taken, *skip])
                if index is None:
                    continue
                owners[index] = species
                self.taken.add(index)
                name = self.sheet.names[index]
                ends_in_unit = "/" in name  # as in A_mol/kgw, and unlike A_sorbed
                if depth == _FIRST_WORD and not ends_in_unit:
                    self._warn(f"column {name!r} is taken for {species}; --column chooses another")
        return owners

    def _species_in_order(self) -> dict[int, str]:
        """A lone column is the lone species. Columns c1, c2, ... follow the species' order."""
        sheet, species = self.sheet, self.case.species
        columns = self._left_over()
        if len(columns) > 1:
            named = sheet.find(*VALUE_NAMES, depth=_WITHOUT_UNIT, skip=list(self.taken))
            if named is not None:
                columns = [named]
        if len(columns) == 1 and (self.options.species or len(species) == 1):
            return {columns[0]: self._only_species(sheet.names[columns[0]])}
        numbered = sheet.headless or _are_numbered([sheet.names[index] for index in columns])
        if len(columns) != len(species) or not numbered:
            return {}
        owners = dict(zip(columns, species, strict=True))
        pairs = [f"{sheet.names[index]} as {owner}" for index, owner in owners.items()]
        self._warn(f"columns taken in order: {', '.join(pairs)}")
        return owners

    def _only_species(self, header: str) -> str:
        if self.options.species is None and len(self.case.species) > 1:
            raise InputError(
                f"column {header!r} does not say which species it holds; give --species"
            )
        return match_species(self.case, self.options.species or self.case.species[0])

    def _take_values(self, index: int, species: str) -> Samples:
        self.taken.add(index)
        fixed = self._fixed_coordinate(index)
        t = self._coordinates("t", self.t_column, fixed.get("t"))
        x = self._coordinates("x", self.x_column, fixed.get("x"))
        return Samples(species, t, x, self.sheet.numbers(index, finite=False), self.sheet.lines)

    def _fixed_coordinate(self, index: int) -> dict[str, float]:
        """The position or the time of a whole column, if it has one, under the name of its axis."""
        if index in self.given_positions:
            return {"x": self.given_positions[index]}
        if index not in self.labels or self._has_both_axes:
            return {}
        label = self.labels[index]
        if label.coordinate is None:
            name = self.sheet.names[index]
            raise InputError(f"column {name!r} does not clearly give a position; use --position")
        missing_axis = "x" if self.x_column is None else "t"
        return {label.axis or missing_axis: label.coordinate}

    def _coordinates(self, axis: str, column: int | None, fixed: float | None) -> Array:
        """One for each row, in the file's own units, which the options are given in too."""
        if getattr(self.options, axis) and (fixed is not None or column is not None):
            raise InputError(
                f"--{axis} does not apply: the columns give {axis} already, "
                "unless you --ignore them"
            )
        if fixed is None:
            if column is not None:
                return self.sheet.numbers(column, finite=axis == "x")  # t = inf is a steady state
            what = "positions" if axis == "x" else "times"
            names = ", ".join(self.sheet.names)
            lack = f"no column of {what} among {names} (--{axis}-column names one)"
            [fixed], _ = self.options.stated(axis, 1, self.case, lack)
        return np.full(len(self.sheet.rows), fixed, dtype=float)


def _labels(sheet: Sheet, case: Case) -> dict[int, Label]:
    if sheet.headless:  # its columns are named by their numbers, which are no coordinates
        return {}
    labels = [label_of(name, case.species) for name in sheet.names]
    return {index: label for index, label in enumerate(labels) if label}


def _varies(sheet: Sheet, column: int) -> bool:
    return len({row.cells[column] for row in sheet.rows}) > 1


def _are_numbered(headers: list[str]) -> bool:
    for number, header in enumerate(headers, 1):
        _, without_unit, _ = stems(header)
        if not re.fullmatch(rf"(c|conc|species)[ _]?{number}", without_unit):
            return False
    return True

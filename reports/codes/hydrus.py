"""What HYDRUS-1D's output files have in common. Solutes follow the order of the case's species."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cases import Case, InputError
from cases.errors import unknown
from cases.files import numerals
from cases.files.sheets import Row, Sheet, part_fields
from cases.model.fields import Array

from .numbers import number_rows
from .options import ReadOptions
from .result_file import ResultFile
from .samples import Origin, match_species

HEAD_LETTERS = 100_000  # room for the title, and for the header of any number of nodes
_UNITS = re.compile(r"^[ \t]*units:(.*)", re.I | re.M)
_UNIT = re.compile(r"\b([LTM]) *= *([^\W\d]+)")
_TOUCHING = re.compile(r"-(?<=\d-)")
_EXPONENT = re.compile(r"[ED][+-]?\d\d|\d[+-]\d{3}", re.I)


class Units(NamedTuple):
    """As the header states them. Each is empty if it does not."""

    length: str
    time: str
    mass: str

    def of_solute(self, index: int) -> Origin:
        """The unit of mass is only a label in HYDRUS, and often left at its default.

        So concentrations are in whatever unit they were put in, and are not converted.
        """
        note = f" (the header's M = {self.mass} is not used)" if self.mass else ""
        return Origin(f"column 'Conc{index + 1}'{note}")


class Line(NamedTuple):
    number: int
    text: str


def units_of(text: str) -> Units:
    line = _UNITS.search(text[:HEAD_LETTERS])
    stated = dict(_UNIT.findall(line[1])) if line else {}
    return Units(*(stated.get(letter, "") for letter in "LTM"))


def refuse_options(options: ReadOptions, *names: str) -> None:
    """These options would say again what the file says."""
    for name in names:
        if getattr(options, name):
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} does not apply: this HYDRUS file says that itself")


def content_lines(text: str) -> Iterator[Line]:
    """Each line but for blanks, comments and the "end" that closes a table."""
    for number, line in enumerate(text.split("\n"), 1):
        content = line.strip()
        if content and content[0] not in "#!" and content.lower() != "end":
            yield Line(number, content)


def cells_of(line: Line) -> list[str]:
    return part_fields(line.text).split()


def printed_cells(rows: Sequence[Line], column: int) -> list[str]:
    """One of the first columns, as text."""
    cells = [cell for row in rows for cell in row.text.split(maxsplit=column + 1)[: column + 1]]
    text = " ".join(cells)
    if "*" not in text and not _TOUCHING.search(text):
        return cells[column :: column + 1]
    return [cells_of(row)[column] for row in rows]


def require_whole_last_number(text: str, rows: Sequence[Line]) -> None:
    """A file that stops in mid-line may have lost the exponent that the row above has."""
    if len(rows) > 1 and text.endswith(rows[-1].text):
        above, last = (row.text.split()[-1] for row in rows[-2:])
        if _EXPONENT.search(above) and not _EXPONENT.search(last):
            raise InputError(f"line {rows[-1].number}: the file is cut short, inside this row")


def columns_of(
    names: list[str], rows: Sequence[Line], finite: Sequence[int], others: Sequence[int]
) -> dict[int, Array]:
    """The numbers of these columns. Any other may have overflowed its field."""
    if not rows:
        raise InputError("there are no rows below the header")
    try:
        table = number_rows([row.text for row in rows], [row.number for row in rows], len(names))
        if np.isfinite(table[:, list(finite)]).all():
            return {column: table[:, column] for column in (*finite, *others)}
    except InputError:
        pass  # cell by cell, the fault is either named or found to lie in a column of no use
    sheet = _sheet_of(names, [Row(row.number, cells_of(row)) for row in rows])
    return {column: sheet.numbers(column, finite=column in finite) for column in (*finite, *others)}


def _sheet_of(names: list[str], rows: list[Row]) -> Sheet:
    for line, cells in rows:
        if len(cells) != len(names):
            message = f"line {line}: {len(cells)} values, but {len(names)} are expected"
            if "**" in "".join(cells):
                message += "; asterisks are a Fortran field that overflowed"
            raise InputError(message)
    every_cell = ((line, cell) for line, cells in rows for cell in cells)
    return Sheet(names, rows, numerals.decimal_mark(every_cell, None))


def solute_names(count: int) -> list[str]:
    return [f"Conc{number}" for number in range(1, count + 1)]


def species_of_solutes(
    count: int, file: ResultFile, case: Case, options: ReadOptions
) -> dict[int, str]:
    """The species of each solute that is graded, by the solute's index from 0."""
    if not count:
        raise InputError(
            "there are no concentrations in this file; it is from a run without solutes"
        )
    if options.columns:
        paired = {
            _solute_index(name, count): match_species(case, species)
            for name, species in options.columns.items()
        }
        ignored_names = {_full_name(name) for name in options.ignore}
        left = [name for index, name in enumerate(solute_names(count)) if index not in paired]
        if unused := [name for name in left if name not in ignored_names]:
            file.warn(f"columns not graded: {', '.join(unused)}")
        return paired
    if count == 1 and options.species:
        return {0: match_species(case, options.species)}
    if count != len(case.species):
        raise InputError(
            f"the file has {count} solutes and the case {len(case.species)} species; "
            "pair them with --column Conc1=SPECIES"
        )
    ignored = {_solute_index(name, count) for name in options.ignore}
    return {index: species for index, species in enumerate(case.species) if index not in ignored}


def _solute_index(name: str, count: int) -> int:
    names = solute_names(count)
    if _full_name(name) not in names:
        raise unknown("solute", name, names)
    return names.index(_full_name(name))


def _full_name(name: str) -> str:
    """The user may call the second solute Conc2 or 2, and the first also Conc."""
    return "Conc" + (name.lower().removeprefix("conc") or "1")

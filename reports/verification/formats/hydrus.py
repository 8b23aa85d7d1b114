"""What HYDRUS-1D's output files have in common. Solutes follow the order of the case's species."""

from collections.abc import Iterator

from cases import Case, InputError
from cases.errors import unknown
from cases.files import numerals
from cases.files.sheets import Row, Sheet, part_fields

from .options import ReadOptions
from .samples import match_species


def refuse_options(options: ReadOptions, *names: str) -> None:
    """These options would say again what the file says."""
    for name in names:
        if getattr(options, name) is not None:
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} does not apply: this HYDRUS file says that itself")


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number, but for blanks, comments and the "end" that closes a table."""
    for number, line in enumerate(text.split("\n"), 1):
        content = line.strip().lower()
        if content and content != "end" and not content.startswith(("#", "!")):
            yield number, line


def row_of(number: int, line: str) -> Row:
    return Row(number, part_fields(line).split())


def sheet_of(names: list[str], rows: list[Row]) -> Sheet:
    if not rows:
        raise InputError("there are no rows below the header")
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


def species_of_solutes(count: int, case: Case, options: ReadOptions) -> dict[int, str]:
    """The species of each solute that is graded, by the solute's index from 0."""
    if not count:
        raise InputError(
            "there are no concentrations in this file; it is from a run without solutes"
        )
    if options.columns:
        return {
            _solute_index(name, count): match_species(case, species)
            for name, species in options.columns.items()
        }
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
    """The user may call the second solute Conc2, or 2."""
    names = solute_names(count)
    full_name = "Conc" + name.lower().removeprefix("conc")
    if full_name not in names:
        raise unknown("solute", name, names)
    return names.index(full_name)

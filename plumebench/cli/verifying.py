"""The command verify, and its options for reading files, which fit shares."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from .options import (
    LOG,
    LOG_TIME,
    PEAK,
    PER_SPECIES,
    QUANTITY,
    CommandWithLists,
    number_or_with_unit,
    numbers_option,
    require_plot,
)
from .study_output import prints_study

if TYPE_CHECKING:
    from reports.records import Study


def _columns(_: click.Context, param: click.Parameter, items: Sequence[str]) -> dict[str, str]:
    columns = {}
    for item in items:
        name, species = _split(item, param)
        if name.endswith("="):  # the species' own name starts with the sign, as =A1 does
            name, species = name[:-1], f"={species}"
        if not name:
            raise _malformed(item, param)
        columns[name] = species
    return columns


def _positions(_: click.Context, param: click.Parameter, items: Sequence[str]) -> dict[str, float]:
    pairs = (_split(item, param) for item in items)
    return {name: click.FLOAT(x, param) for name, x in pairs}


def _split(item: str, param: click.Parameter) -> tuple[str, str]:
    """NAME=VALUE, at the last equals sign, since a column may have a name such as x=5."""
    name, _, value = item.rpartition("=")
    if not name or not value:
        raise _malformed(item, param)
    return name, value


def _malformed(item: str, param: click.Parameter) -> click.BadParameter:
    return click.BadParameter(f"expected {param.metavar}, got {item!r}")


CELL_AVERAGES = click.option(
    "--cell-averages", is_flag=True, help="The values are averages over cells around the positions."
)
CELL_WIDTH = click.option(
    "--cell-width", type=float, help="The width of those cells, in the case's units."
)
_READING = (
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="NAME=SPECIES",
        callback=_columns,
        help="Which species a column holds.",
    ),
    click.option(
        "--position",
        "positions",
        multiple=True,
        metavar="NAME=X",
        callback=_positions,
        help="Where a column, a node or a region lies.",
    ),
    click.option(
        "--species",
        multiple=True,
        help="The species that the files hold, if not all. Given once, or once for each file, "
        "it also names columns that name none.",
    ),
    click.option("--ignore", multiple=True, metavar="NAME", help="A column or node to leave out."),
    click.option("--x-column", metavar="NAME", help="The column of positions, by name or number."),
    click.option("--t-column", metavar="NAME", help="The column of times, likewise."),
    numbers_option("--x", help="Positions that a file lacks: numbers, or START:STOP:COUNT."),
    numbers_option(
        "--t", help="Times that a file lacks, or one for each file; inf is the steady state."
    ),
    click.option(
        "--x-scale",
        type=float,
        help="Multiplies the file's positions, in place of any units; negative to flip them.",
    ),
    click.option("--x-offset", default=0.0, help="Is then added to them."),
    click.option("--t-scale", type=float, help="Multiplies the file's times, likewise."),
    click.option("--t-offset", default=0.0, help="Is then added to them."),
    click.option("--c-scale", type=float, help="Multiplies the file's concentrations, likewise."),
    click.option(
        "--t-min",
        type=number_or_with_unit,
        metavar="T",
        help="Use values only from this time on, as in 2 or 48h.",
    ),
    click.option(
        "--t-max", type=number_or_with_unit, metavar="T", help="Use values only up to this time."
    ),
    click.option("--reader", metavar="FORMAT", help="The files' format, if it is not recognised."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--encoding", help="The files' encoding, if it is a legacy code page."),
    click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="The decimal mark, if the files leave it in doubt.",
    ),
)


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options that say how files are read."""
    for option in reversed(_READING):
        command = option(command)
    return command


@click.command(cls=CommandWithLists)
@click.argument("case")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--tolerance",
    default=1e-3,
    show_default=True,
    help="The error allowed, as a fraction of the peak.",
)
@PEAK
@PER_SPECIES
@QUANTITY
@CELL_AVERAGES
@CELL_WIDTH
@numbers_option(
    "--spacing",
    "spacings",
    help="Each file's grid spacing, for the order, if its positions do not show it.",
)
@click.option(
    "--diagnose/--no-diagnose", default=True, help="Test the usual causes when a file fails."
)
@LOG
@LOG_TIME
@reads_files
@prints_study("verify", progress=True)
def verify(case: str, files: tuple[str, ...], **options: Any) -> "Study":
    """Grade another code's output against the reference.

    FILE is a table, a workbook, a bare array, or the output of MT3D, MODFLOW 6, HYDRUS-1D, PHREEQC,
    PHAST, PFLOTRAN, CrunchFlow, MIN3P, FEHM, Amanzi or COMSOL, or any Tecplot or VTK file. Several
    files at different resolutions give the observed order.
    """
    from reports.verification import grading

    given = click.get_current_context().params
    require_plot(given["plot"] or given["save"], log=options["log"], log_time=options["log_time"])
    return grading.verify(case, *files, **options)


COMMANDS = (verify,)

"""The command that runs real transport codes, and grades them."""

import logging
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from .number_lists import CommandWithLists, numbers_option
from .options import JOBS, PATH, QUANTITY
from .study_output import prints_study
from .verifying import CELL_AVERAGES, reads_files

if TYPE_CHECKING:
    from reports.records import Study


@click.command(cls=CommandWithLists)
@click.argument("cases", metavar="[CASE]...", nargs=-1)
@click.option(
    "--code", multiple=True, metavar="NAME", help="A code to run: ogs, phreeqc or fipy. Repeatable."
)
@click.option("--command", help='Any other program, as in "mycode {case} {cells} {out}".')
@click.option("--quick", is_flag=True, help="Coarser grids, and by default only five cases.")
@click.option("--keep", type=PATH, help="Keep each run's inputs, outputs and messages here.")
@click.option(
    "--out",
    type=PATH,
    help="Save the tables, the figures and scoreboard.html in this folder. A second run resumes.",
)
@click.option("--timeout", default=600.0, show_default=True, help="Seconds for one run.")
@JOBS
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option(
    "--depends-on",
    type=PATH,
    multiple=True,
    help=(
        "A file or folder that the command reads. Its rows are reused only if you name them all, "
        "or else its own program. Repeatable."
    ),
)
@click.option("--name", help="What to call the command in the tables.")
@numbers_option("--cells", help="The command's grids, three or more. Usually 60 120 240 480.")
@click.option("--order", type=float, help="The least order that it should have. Default: 1.")
@click.option(
    "--norm", type=click.Choice(["max", "rms"]), help="The norm of that order. Default: max."
)
@QUANTITY
@CELL_AVERAGES
@reads_files
@prints_study("benchmark", folder=False)
def benchmark(**options: Any) -> "Study":
    """Run real codes on several grids, and grade how they converge.

    The default is the standard suite. Tables: cases, grids, scoreboard.

    A --command runs without a shell, in a new folder for each grid. {case} is the path of the case
    file, {json} that of the case as JSON, and {cells} the number of cells. {out} is the path of a
    file that the program must write, in any format that verify reads: for example CSV with the
    columns t, x and one for each species. The options from --name to --decimal describe it.
    """
    from cases.model import fields
    from reports.benchmark import runner
    from reports.benchmark.summary import TABLES

    context = click.get_current_context()
    if table := context.params["table"]:  # before the runs, which may take long
        fields.choice("table", table, TABLES)
    if options["scheduler"]:  # Dask logs tracebacks of what the benchmark reports in one line
        logging.disable(logging.CRITICAL)
    given = {
        name: value
        for name, value in options.items()
        if context.get_parameter_source(name) != ParameterSource.DEFAULT
    }
    return runner.benchmark(**given, progress=True)


COMMANDS = (benchmark,)

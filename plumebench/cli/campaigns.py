"""The command that runs a campaign."""

import logging
from typing import TYPE_CHECKING, Any

import click

from .options import JOBS, PATH
from .study_output import prints_study

if TYPE_CHECKING:
    from reports.records import Study


@click.command()
@click.option("--count", default=100, show_default=True, help="How many cases.")
@click.option("--seed", default=0, show_default=True, help="The first seed.")
@click.option(
    "--family",
    type=click.Choice(["random", "mixed"]),
    default="random",
    show_default=True,
    help="Mixed cases add stores, reservoirs, impulses and partitioning.",
)
@JOBS
@click.option(
    "--out",
    type=PATH,
    default="plumebench-campaign",
    show_default=True,
    help="The folder for results and failures. A second run resumes.",
)
@click.option("--timeout", default=600.0, show_default=True, help="Seconds for one case.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option(
    "--solver", metavar="MODULE:FUNCTION", help="Judge your own solver, in place of plumebench's."
)
@click.option(
    "--tolerance",
    default=1e-3,
    show_default=True,
    help="For your own solver, as a fraction of the peak.",
)
@click.option(
    "--depends-on",
    type=PATH,
    multiple=True,
    help=(
        "A file or folder that your solver reads. Its rows are reused only if you name them all, "
        "or else its own file. Repeatable."
    ),
)
@prints_study("campaign", folder=False)
def campaign(**options: Any) -> "Study":
    """Check many random cases, in parallel.

    Tables: cases, properties.
    """
    from reports.campaign.runner import run_campaign

    if options["scheduler"]:  # Dask logs tracebacks of what the campaign reports in one line
        logging.disable(logging.CRITICAL)
    return run_campaign(**options, progress=True)


COMMANDS = (campaign,)

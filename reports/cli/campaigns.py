"""The command that runs a campaign."""

from typing import TYPE_CHECKING, Any

import click

from .options import PATH, prints_study

if TYPE_CHECKING:
    from ..records import Study


@click.command()
@click.option("--count", default=100, show_default=True, help="How many cases.")
@click.option("--seed", default=0, show_default=True, help="The first seed.")
@click.option("--jobs", type=int, help="How many processes to use. Default: one for each core.")
@click.option(
    "--out",
    type=PATH,
    default="plumebench-campaign",
    show_default=True,
    help="The folder for results and failures. A second run resumes.",
)
@click.option("--timeout", default=600.0, show_default=True, help="Seconds for one case.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--solver", metavar="MODULE:FUNCTION", help="Judge your own solver, in place of plumebench's.")
@click.option("--tolerance", default=1e-3, show_default=True, help="For your own solver, as a fraction of the peak.")
@prints_study("campaign", folder=False)
def campaign(**options: Any) -> "Study":
    """Check many random cases, in parallel.

    Tables: cases, properties.
    """
    from ..campaign.runner import run_campaign

    return run_campaign(**options, progress=True)


COMMANDS = (campaign,)

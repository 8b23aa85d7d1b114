"""The commands that run studies."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .options import PATH, PEAK, PER_SPECIES, Command, numbers_option, prints_study

if TYPE_CHECKING:
    from reports.records import Study

_CASES = click.argument("cases", nargs=-1, metavar="[CASE]...")
_JOBS = click.option(
    "--jobs", type=int, help="How many processes to use. Default: one for each core."
)


def _run(name: str, *cases: Any, **options: Any) -> "Study":
    import reports
    from reports.work import Runner

    given = {key: value for key, value in options.items() if value is not None}
    return getattr(reports, name)(*cases, **given, runner=Runner(progress=True))


@click.command()
@prints_study("table3", charts=False)
def table3() -> "Study":
    """Compute the paper's Table 3 from the two solvers."""
    return _run("table3")


@click.command()
@_CASES
@click.option(
    "--tolerance",
    type=float,
    help="The difference allowed, as a fraction of the peak. Default: 1e-6.",
)
@click.option(
    "--nodes", type=int, help="Use one even grid of this many nodes. A pass needs --tolerance."
)
@PEAK
@PER_SPECIES
@prints_study("compare")
def compare(cases: tuple[str, ...], **options: Any) -> "Study":
    """Compare the two solvers, by default on every registered case."""
    return _run("compare", cases, **options)


@click.command(cls=Command)
@_CASES
@numbers_option("--nodes", help="The grids. Default: 401,1001,2001,5001,10001,20001.")
@click.option("--time-tolerance", type=float, help="The tolerance of BDF. Default: 1e-11.")
@click.option(
    "--inversions/--no-inversions",
    default=True,
    help="Also try each inversion method at each order.",
)
@prints_study("convergence")
def convergence(cases: tuple[str, ...], **options: Any) -> "Study":
    """Measure error against nodes and orders, by default on Problems A to D.

    Tables: nodes, orders.
    """
    return _run("convergence", cases, **options)


@click.command()
@_CASES
@click.option(
    "--peclet-sweep/--no-peclet-sweep", default=None, help="Default: only when no case is named."
)
@prints_study("inversion")
def inversion(cases: tuple[str, ...], **options: Any) -> "Study":
    """Compare the inversion methods, by default up to Peclet 1e6.

    Tables: methods, and with the sweep, peclet and limits.
    """
    return _run("inversion", cases, **options)


@click.command()
@_CASES
@click.option("--repeats", type=int, help="Default: 7; slow runs stop at 3.")
@prints_study("timing")
def timing(cases: tuple[str, ...], **options: Any) -> "Study":
    """Time both solvers, by default on the paper's problems."""
    return _run("timing", cases, **options)


@click.command()
@_CASES
@click.option(
    "--out",
    type=PATH,
    default="plumebench-report",
    show_default=True,
    help="The folder for the page.",
)
@click.option(
    "--count", type=int, help="Cases in the campaign. Default: 24, or 0 when a case is named."
)
@_JOBS
def report(cases: tuple[str, ...], out: Path, count: int | None, jobs: int | None) -> None:
    """Run every study, and write one HTML page."""
    from reports.output.tables import verdict_lines
    from reports.page.report import PAGE, write_report

    studies = write_report(
        out,
        cases,
        (0 if cases else 24) if count is None else count,
        jobs,
        lambda text: click.echo(text, err=True),
    )
    click.echo(
        verdict_lines([check for study in studies for check in study.checks]) + f"\n{out / PAGE}"
    )
    click.get_current_context().exit(0 if all(study.passed for study in studies) else 1)


COMMANDS = (table3, compare, convergence, inversion, timing, report)

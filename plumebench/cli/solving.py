"""The commands cases, show and solve."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .options import PATH, QUANTITY, Command, numbers_option, prints_study, require_apart

if TYPE_CHECKING:
    from cases import Case, Solution
    from reports.records import Study

_ENCODING = click.option(
    "--encoding", help="The case file's encoding, if it is a legacy code page."
)
_SETTINGS = {
    "semianalytic": {"inversion", "route", "order", "tolerance"},
    "finitevolume": {"nodes", "time_tolerance", "tolerance", "effort"},
    "--digits": {"digits"},
}


@click.command("cases")
@prints_study("cases", folder=False, charts=False)
def list_cases() -> "Study":
    """List the registered cases."""
    import cases
    from reports.records import Column, Study, Table

    rows = [
        {
            "name": case.name,
            "species": len(case.species),
            "layers": len(case.layers),
            "peclet": case.coefficients.peclet(case.positions().max()),
            "description": case.description,
            "citation": case.citation,
        }
        for case in map(cases.load, cases.names())
    ]
    columns = [
        Column(key, key.replace("peclet", "Peclet"), ",.0f") for key in rows[0] if key != "citation"
    ]
    note = "Each has stored reference values. `plumebench show NAME` prints one as a file to start from."
    return Study(
        "cases", "Cases", [Table("cases", "Registered cases", "", "", columns, rows, note)]
    )


@click.command()
@click.argument("case")
@_ENCODING
def show(case: str, encoding: str | None) -> None:
    """Print a case as a file to start from."""
    import cases

    click.echo(cases.dumps(cases.load(case, encoding=encoding)), nl=False)


@click.command(cls=Command)
@click.argument("case")
@numbers_option("--x", help="Positions, as 0,5,10 or START:STOP:COUNT. Default: the case's.")
@numbers_option("--t", help="Times, likewise; inf is the steady state.")
@QUANTITY
@click.option(
    "--solver", type=click.Choice(["semianalytic", "finitevolume"]), default="semianalytic"
)
@click.option(
    "--tolerance",
    type=float,
    help="A fraction of the peak. Default: 1e-10; named inversions 1e-5; finite volumes 1e-6.",
)
@click.option(
    "--inversion", metavar="METHOD", help="auto (default), cf, talbot, dehoog, weeks or stehfest."
)
@click.option("--order", type=int, help="The order of the inversion method.")
@click.option("--route", metavar="ROUTE", help="auto (default), case-i, case-ii or general.")
@click.option(
    "--digits", type=int, help="Solve in multiple precision, to this many digits of the peak."
)
@click.option(
    "--nodes", type=int, help="Finite volumes: solve once, on an even grid of this many nodes."
)
@click.option("--time-tolerance", type=float, help="Finite volumes: the tolerance of BDF.")
@click.option("--effort", type=float, help="Finite volumes: a multiple of the usual limit on work.")
@click.option("--out", type=PATH, help="Write the CSV to this file.")
@click.option(
    "--plot",
    type=PATH,
    help="Draw profiles or breakthrough curves in this .png, .svg or .pdf file.",
)
@_ENCODING
def solve(
    case: str,
    solver: str,
    out: Path | None,
    plot: Path | None,
    encoding: str | None,
    **options: Any,
) -> None:
    """Solve a case, and print it as CSV: t, x, each species, and the row's largest error estimate."""
    import cases
    from cases.errors import located
    from cases.files.reader import files_read
    from cases.files.text import write_whole
    from reports.output.solutions import csv_chunks, solution_charts

    settings = {name: value for name, value in options.items() if value is not None}
    mode = "--digits" if "digits" in settings and solver == "semianalytic" else solver
    for name in sorted(settings.keys() - _SETTINGS[mode] - {"x", "t", "quantity"}):
        raise cases.InputError(
            f"--{name.replace('_', '-')} does not go with {mode if mode == '--digits' else '--solver ' + mode}"
        )
    if plot:
        from reports.output import figures

        image_format = figures.image_format(plot)
    problem = cases.load(case, encoding=encoding)
    require_apart(
        [out, plot],
        files_read(Path(case), encoding)
        if case not in cases.names() and Path(case).is_file()
        else [],
    )
    with located(case):
        solution = _solve(problem, mode, settings)

    picture = figures.draw(solution_charts(problem, solution), image_format) if plot else b""
    if out:
        write_whole(out, csv_chunks(solution))
    else:
        for chunk in csv_chunks(solution):
            click.echo(chunk, nl=False)
    if plot:
        write_whole(plot, picture)
    if sys.stderr.isatty():
        click.echo(_summary(solution), err=True)
    click.get_current_context().exit(0 if solution.accurate else 1)


def _solve(case: "Case", mode: str, settings: dict[str, Any]) -> "Solution":
    from reports.work import progress_bar

    with progress_bar(case.name, 1.0, bar_format="{l_bar}{bar}| {elapsed}") as bar:
        settings["progress"] = lambda fraction: bar.update(min(fraction, 1.0) - bar.n)
        bar.miniters = 0
        if mode == "finitevolume":
            import finitevolume

            return finitevolume.solve(case, **settings)
        import semianalytic

        return (
            semianalytic.solve_digits(case, **settings)
            if mode == "--digits"
            else semianalytic.solve(case, **settings)
        )


def _summary(solution: "Solution") -> str:
    if solution.mass_balance:
        work = f"{solution.nodes or 0:,} nodes, {solution.steps:,} steps"
        error = solution.mass_balance.relative_error
        balance = "no mass balance" if math.isnan(error) else f"mass balanced to {error:.0e}"
        return f"finite volumes: {work}, {balance}"
    return f"route {solution.route}, inversion {solution.inversion}, {solution.evaluations:,} evaluations"


COMMANDS = (list_cases, show, solve)

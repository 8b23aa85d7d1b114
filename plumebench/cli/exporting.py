"""The command export."""

from pathlib import Path

import click

from .exit_status import finish
from .options import PATH


@click.command()
@click.argument("folder", type=PATH)
@click.argument("names", metavar="[CASE]...", nargs=-1)
def export(folder: Path, names: tuple[str, ...]) -> None:
    """Write cases for use without Python: statements, true values and plots.

    The default is the standard suite. Open index.html in FOLDER.
    """
    from reports.output.export.writing import INDEX, write_export
    from reports.waiting import showing_each_solve

    with showing_each_solve("export"):
        inaccurate = write_export(folder, names)
    for name in inaccurate:
        message = f"{name}: the true values miss the usual accuracy; the statement gives theirs"
        click.echo(f"Warning: {message}", err=True)
    click.echo(folder / INDEX)
    finish(not inaccurate)


COMMANDS = (export,)

"""The options that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click


class _Quantities(click.Choice):
    """Choices for the help. The solver checks the name, since only the case knows its stores."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value


PATH = click.Path(path_type=Path, readable=False)
QUANTITY = click.option(
    "--quantity",
    type=_Quantities(["resident", "flux", "rate", "mass", "total", "store:NAME"]),
    default="resident",
    help=(
        "The resident concentration (default), the flux-averaged one, the mass flux, the mass that "
        "has passed, the mass per volume of the layer, or the mean concentration in a store."
    ),
)
PEAK = click.option(
    "--peak",
    type=float,
    help="What the tolerance is a fraction of. Default: the largest true value graded.",
)
PER_SPECIES = click.option(
    "--per-species", is_flag=True, help="Measure each species against its own peak."
)
LOG = click.option("--log", is_flag=True, help="Plot concentration on a logarithmic axis.")
LOG_TIME = click.option(
    "--log-time", is_flag=True, default=None, help="Plot against time on a logarithmic axis."
)
JOBS = click.option(
    "--jobs", type=int, help="How many processes to use. Default: one for each core."
)


def require_plot(is_drawn: bool, **options: object) -> None:
    """Refuse an option of the plot if none is drawn."""
    given = [name for name, value in options.items() if value]
    if given and not is_drawn:
        raise click.UsageError(f"--{given[0].replace('_', '-')} needs --plot FILE")


def case_files(case: str, encoding: str | None = None) -> Sequence[Path]:
    """The case file and its source tables. A registered or random case has none."""
    import cases
    from cases.errors import located
    from cases.files.reader import files_read

    if case in cases.names() or not Path(case).is_file():
        return []
    with located(case):
        return files_read(Path(case), encoding)

"""The commands arrival and peak."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from .number_lists import CommandWithLists, numbers_option
from .options import QUANTITY
from .study_output import prints_study

if TYPE_CHECKING:
    from reports.records import Study

    from ..questions.tables import Question

_CASE = click.argument("case")
_SPECIES = click.argument("species", nargs=-1)
_X = numbers_option("--x", help="Positions, as 0,5,10 or START:STOP:COUNT[:log]. Required.")
_UNTIL = click.option("--until", metavar="TIME", help="Look no further. Default: all time.")


@click.command(cls=CommandWithLists)
@_CASE
@_SPECIES
@_X
@click.option(
    "--level",
    "levels",
    multiple=True,
    required=True,
    metavar="VALUE",
    help='The level, such as 0.1 or "5 ug/L". It may be repeated.',
)
@QUANTITY
@_UNTIL
@prints_study("arrival", charts=False, progress=True)
def arrival(levels: Sequence[str], **options: Any) -> "Study":
    """Find the first time at which a level is reached, or that it never is.

    The default is every species.
    """
    from ..questions.tables import arrival_study

    return arrival_study(_question(**options), [_number(level) for level in levels])


@click.command(cls=CommandWithLists)
@_CASE
@_SPECIES
@_X
@QUANTITY
@_UNTIL
@prints_study("peak", charts=False, progress=True)
def peak(**options: Any) -> "Study":
    """Find the highest value at a point, and its time.

    The default is every species.
    """
    from ..questions.tables import peak_study

    return peak_study(_question(**options))


def _question(
    case: str, species: Sequence[str], x: Sequence[float] | None, quantity: str, until: str | None
) -> "Question":
    from cases import load

    from ..questions.tables import Question

    if x is None:
        raise click.UsageError("Missing option '--x'.")
    return Question(load(case), species, x, quantity, None if until is None else _number(until))


def _number(word: str) -> float | str:
    """Anything else may be a number with a unit, which only the case can convert."""
    from cases.files import numerals

    number = numerals.parse(word.strip())
    return word if number is None else number


COMMANDS = (arrival, peak)

"""Option types and the output options that commands share."""

import re
from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from reports.records import Check, Study

PATH = click.Path(path_type=Path, readable=False)
QUANTITY = click.option(
    "--quantity",
    type=click.Choice(["resident", "flux", "mass"]),
    default="resident",
    help="The resident concentration (default), the flux-averaged one, or the mass that has passed.",
)
PEAK = click.option(
    "--peak",
    type=float,
    help="What the tolerance is a fraction of. Default: the largest true value graded.",
)
PER_SPECIES = click.option(
    "--per-species",
    is_flag=True,
    help="Measure each species against its own peak.",
)
_NUMERIC = re.compile(r"(?:-?(?:[\d.]+(?:[eEdD][+-]?\d+)?|inf)[,:]?)+")


class Numbers(click.ParamType):
    """Numbers apart by commas or blanks. START:STOP:COUNT stands for evenly spaced ones."""

    name = "numbers"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> list[float]:
        from cases import InputError, Range
        from cases.files import numerals
        from cases.model.parts import as_axis

        numbers: list[float] = []
        for item in value.replace(",", " ").split() or [value]:
            parts = [numerals.parse(part) for part in item.split(":")]
            if None in parts or len(parts) not in (1, 3):
                self.fail(f"{item!r} is neither a number nor START:STOP:COUNT", param, ctx)
            try:
                numbers += parts if len(parts) == 1 else as_axis("range", Range(*parts)).tolist()  # type: ignore[arg-type]
            except InputError as error:
                self.fail(str(error), param, ctx)
        return numbers


def numbers_option(*names: str, help: str) -> Callable[[Any], Any]:
    def flatten(
        _: click.Context, __: click.Parameter, groups: Sequence[list[float]]
    ) -> list[float] | None:
        return [number for group in groups for number in group] or None

    return click.option(*names, type=Numbers(), multiple=True, callback=flatten, help=help)


class Command(click.Command):
    """Lets a list of numbers run over several words, as in --t 100 400."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        lists = {
            name for param in self.params if isinstance(param.type, Numbers) for name in param.opts
        }
        joined: list[str] = []
        for word in args:
            if len(joined) > 1 and joined[-2] in lists and _NUMERIC.fullmatch(word):
                joined[-1] += f" {word}"
            else:
                joined.append(word)
        return super().parse_args(ctx, joined)


def require_apart(outputs: Sequence[Path | None], inputs: Sequence[str | Path]) -> None:
    """Refuse, before any work, an output that is a folder, an input or another output."""
    from cases import InputError

    seen = [Path(name).resolve() for name in inputs if Path(name).is_file()]
    for path in filter(None, outputs):
        if path.is_dir() or path.resolve() in seen:
            raise InputError(
                f"{path} is {'a folder' if path.is_dir() else 'already used by this command'}; choose another name"
            )
        seen.append(path.resolve())


def _remark(check: "Check") -> str:
    """What standard error says of a check that did not pass, when the tables leave it out."""
    from reports.output.cells import one_line

    label = "Not tested" if not check.tested else "Failed" if check.binding else "Note"
    return one_line(f"{label}: {check.name}: {check.detail}")


def prints_study(
    name: str, folder: bool = True, charts: bool = True
) -> Callable[[Callable[..., "Study"]], Callable[..., None]]:
    """Give a command that returns a study the output options, and its exit status."""

    def decorate(function: Callable[..., "Study"]) -> Callable[..., None]:
        @wraps(function)
        def command(
            format: str,
            as_json: bool,
            table: str | None,
            plot: Path | None = None,
            save: Path | None = None,
            **options: Any,
        ) -> None:
            from cases.files.text import write_whole
            from reports.output.tables import render

            if plot or save:
                from reports.output import figures
                from reports.output.folder import Folder, study_files, study_patterns
            image_format = figures.image_format(plot) if plot else ""
            require_apart([plot], options.get("files", ()))
            if target := save and Folder(save):
                target.claim(study_patterns(name))
            study = function(**options)
            format = "json" if as_json else format
            text = render(study, format, table)
            try:
                click.echo(text, nl=False)
                for check in study.checks:
                    if format != "text" and not (check.passed and check.tested):
                        click.echo(_remark(check), err=True)
            finally:  # a closed pipe must not cost the files
                if target:
                    target.write(study_files(study))
                if plot:
                    write_whole(plot, figures.draw(study.charts, image_format))
            click.get_current_context().exit(0 if study.passed else 1)

        formats = click.Choice(["text", "json", "csv", "markdown", "latex"])
        extras = [
            click.option("--format", type=formats, default="text", help="How to print the tables."),
            click.option(
                "--json", "as_json", is_flag=True, help="Print the rows of the first table as JSON."
            ),
            click.option("--table", metavar="NAME", help="Print this table alone."),
            *[
                click.option(
                    "--plot", type=PATH, help="Draw the figures in this .png, .svg or .pdf file."
                )
            ]
            * charts,
            *[
                click.option(
                    "--out", "save", type=PATH, help="Save every table and figure in this folder."
                )
            ]
            * folder,
        ]
        for extra in extras:
            extra(command)
        return command

    return decorate

"""The `plumebench` command. Commands import what they need when they run, so that --help answers at once."""

import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from . import campaigns, solving, studies, verifying

# As a shell reports a program that a signal ended: 128 + SIGINT, and 128 + SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


@contextmanager
def _customary_endings() -> Iterator[None]:
    """Click would exit with 1 for both, which here means that a check failed."""
    try:
        yield
    except KeyboardInterrupt:
        with suppress(OSError):
            click.echo("\nInterrupted.", err=True)
        _discard_unwritten()
        sys.exit(_INTERRUPTED)
    except BrokenPipeError:
        _discard_unwritten()
        sys.exit(_PIPE_CLOSED)


def _discard_unwritten() -> None:
    """Python flushes both streams as it exits, and would complain of a closed pipe."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _Refusal(click.ClickException):
    exit_code = 2


class _Main(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def main(self, *args: Any, **kwargs: Any) -> Any:
        with _customary_endings():  # while an error is shown
            return super().main(*args, **kwargs)

    def make_context(self, *args: Any, **kwargs: Any) -> click.Context:
        with _customary_endings():  # while --help or --version is shown
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (
            sys.stdout,
            sys.stderr,
        ):  # a name in any script must survive a pipe on any system
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(
                    encoding=None if stream.isatty() else "utf-8", errors="backslashreplace"
                )
        with _customary_endings(), warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: click.echo(
                f"Warning: {message}", err=True
            )
            try:
                return super().invoke(ctx)
            except MemoryError:
                raise _Refusal(
                    "there is not enough memory; ask for fewer points, times or nodes"
                ) from None
            except ValueError as error:
                from cases import InputError

                raise _Refusal(str(error)) if isinstance(error, InputError) else error from None


@click.group(
    cls=_Main, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(package_name="plumebench", message="plumebench %(version)s")
def main() -> None:
    """Reference solutions and benchmarks for reacting contaminants in layered soil.

    CASE is a registered name, random:SEED, or the path of a case file.

    The exit status is 0 when done, 1 when a check failed or an accuracy was missed, and 2 for bad input.
    It is 130 after Ctrl-C, and 141 when the reader of the output has gone.
    """


for _command in (*solving.COMMANDS, *verifying.COMMANDS, *studies.COMMANDS, *campaigns.COMMANDS):
    main.add_command(_command)

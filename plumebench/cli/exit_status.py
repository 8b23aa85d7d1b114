"""How a command ends: its exit status, and what it says of bad input."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

import click

DONE = 0
CHECK_FAILED = 1
BAD_INPUT = 2
# As a shell reports a program that a signal ended.
INTERRUPTED = 130  # 128 + SIGINT
PIPE_CLOSED = 141  # 128 + SIGPIPE


class _BadInput(click.ClickException):
    exit_code = BAD_INPUT


def finish(passed: bool) -> NoReturn:
    click.get_current_context().exit(DONE if passed else CHECK_FAILED)


@contextmanager
def reporting_bad_input() -> Iterator[None]:
    """Show a message in place of a traceback."""
    try:
        yield
    except MemoryError:
        raise _BadInput(
            "there is not enough memory; ask for fewer points, times or nodes"
        ) from None
    except ValueError as error:
        from cases import InputError

        if isinstance(error, InputError):
            raise _BadInput(str(error)) from None
        raise


@contextmanager
def exiting_on_signals() -> Iterator[None]:
    """After Ctrl-C or a closed pipe, Click would exit with 1, which here means a failed check."""
    try:
        yield
    except KeyboardInterrupt:
        with suppress(OSError):
            click.echo("\nInterrupted.", err=True)
        _discard_unwritten()
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        _discard_unwritten()
        sys.exit(PIPE_CLOSED)


@contextmanager
def ending_at_ctrl_c() -> Iterator[None]:
    """Let the system end the process, as Python would wait for compiled code to return.

    Nothing is cleaned up, so nothing may be written inside.
    """
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _discard_unwritten() -> None:
    """Python flushes both streams as it exits, and would complain of a closed pipe."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())

"""What someone who waits for one solve, or for a series of them, is told on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from threading import RLock
from time import monotonic
from typing import Any

from tqdm import tqdm

from cases.progress import reporting_to

_BETWEEN_LINES = 45.0  # seconds, also before the first


class _Bar(tqdm):
    """A bar for one process. tqdm's own lock is a semaphore, which a sudden exit would leak."""


_Bar.set_lock(RLock())


def progress_bar(label: str, total: float, shown: bool = True, **options: Any) -> tqdm:
    """A bar on standard error, if that is a terminal and the work outlasts half a second."""
    return _Bar(
        desc=label,
        total=total,
        file=sys.stderr,
        disable=None if shown else True,
        leave=False,
        delay=0.5,
        **options,
    )


@contextmanager
def showing_progress(name: str) -> Iterator[None]:
    """Show the fraction done of one solve: as a bar on a terminal, and as lines in a log."""
    say = _now_and_then(name)
    with progress_bar(name, 1.0, bar_format="{l_bar}{bar}| {elapsed}", miniters=0) as bar:

        def show(fraction: float) -> None:
            if not bar.disable:
                bar.update(fraction - bar.n)
            elif fraction < 1:
                say(f"{fraction:.0%} done")

        with reporting_to(show):
            yield


def showing_each_solve(name: str) -> AbstractContextManager[None]:
    """Show that a series of solves goes on. Their number is unknown, so there is no fraction."""
    say = _now_and_then(name)
    return reporting_to(lambda fraction: say("still solving") if fraction < 1 else None)


def _now_and_then(name: str) -> Callable[[str], None]:
    """A function that prints its text, unless it is too soon for another line."""
    began = last_line = monotonic()

    def say(text: str) -> None:
        nonlocal last_line
        if (now := monotonic()) - last_line >= _BETWEEN_LINES:
            last_line, elapsed = now, tqdm.format_interval(now - began)
            with suppress(OSError):  # a log that has closed is no reason to lose the result
                _Bar.write(f"{name}: {text} after {elapsed}; Ctrl-C stops it", sys.stderr)

    return say

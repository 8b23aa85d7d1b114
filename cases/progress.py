"""The fraction of a solve that is done, for its `progress` function. Nothing here affects a result.

A loop's steps divide what is left of the step that the loop is in. More work may follow a loop, so
that counts as one step more: n steps take n / (n + 1) of what is left. The fraction therefore never
falls, and is 1 only at the end. It counts steps, and is no forecast of the time.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from .errors import InputError

Item = TypeVar("Item")


@dataclass
class _Progress:
    callback: Callable[[float], object]
    fraction: float = 0.0
    step_end: float = 0.99  # of the step under way. Short of 1, which rounding might else reach


_CURRENT: ContextVar[_Progress | None] = ContextVar("progress", default=None)


@contextmanager
def reporting_to(progress: Callable[[float], object] | None) -> Iterator[None]:
    """Call `progress` often with the fraction done of the work inside, and with 1 at its end.

    Without a function, the work counts as part of any work that it is in.
    """
    if not callable(progress):
        if progress:
            raise InputError(f"progress must be a function of the fraction done, got {progress!r}")
        yield
        return
    with _current(_Progress(progress)):
        still_working()
        yield
    with _current(None):
        progress(1.0)


def still_working() -> None:
    """Report from within a step that may be long."""
    if current := _CURRENT.get():
        with _current(None):  # the callback may solve something itself
            current.callback(current.fraction)


def counted(items: Sequence[Item]) -> Iterable[Item]:
    """The items of a loop, each of which is one step of the work."""
    current = _CURRENT.get()
    return _steps(items, current) if current else items


def _steps(items: Sequence[Item], current: _Progress) -> Iterator[Item]:
    start, end = current.fraction, current.step_end
    try:
        for number, item in enumerate(items, 1):
            reached = start + (end - start) * number / (len(items) + 1)
            # The loops inside an only step get all the room, or each such level would halve it.
            current.step_end = reached if len(items) > 1 else end
            still_working()
            yield item
            current.fraction = max(current.fraction, reached)
    finally:
        current.step_end = end


@contextmanager
def _current(progress: _Progress | None) -> Iterator[None]:
    token = _CURRENT.set(progress)
    try:
        yield
    finally:
        _CURRENT.reset(token)

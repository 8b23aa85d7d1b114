"""How far a solve has got, and how long the rest will take. Nothing here affects a result.

A loop declares its work ahead as a stage, and stages nest. Each divides the part of the whole that
its parent gave to the step under way, so the fraction done never falls. A stage that more work may
follow takes only a `share` of that part. The time left is the work declared and not yet done, at
the rate measured so far. With nobody watching, each call returns at once.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from time import monotonic
from typing import TypeAlias, TypeVar

from .errors import InputError

Item = TypeVar("Item")


class Stage:
    """`total` work, in any unit, that carries the fraction done to `end`."""

    def __init__(self, meter: "Meter", total: float, end: float) -> None:
        self.meter, self.total, self.end = meter, total, end
        self.done = self.under_way = 0.0
        self.step_end = meter.fraction
        self.began = self.step_began = monotonic()

    def step(self, work: float = 1.0) -> None:
        """The last step is over, and one of this much work begins."""
        self.finish_step()
        left, fraction = self.total - self.done, self.meter.fraction
        self.under_way, self.step_began = work, monotonic()
        self.step_end = fraction + (self.end - fraction) * (work / left if work < left else 1.0)
        self.meter.report()

    def finish_step(self) -> None:
        self.meter.leave_all_within(self)
        self.done, self.under_way = self.done + self.under_way, 0.0
        self.meter.fraction = max(self.meter.fraction, min(self.step_end, self.end))

    def seconds_left(self, now: float, within: float) -> float:
        """`within` is the time that the stages inside the step under way still need."""
        if not (begun := self.done + self.under_way):
            return within
        of_past_steps = (self.step_began - self.began) / self.done if self.done else 0.0
        rate = max(of_past_steps, (now - self.began + within) / begun)
        of_this_step = max(within, rate * self.under_way - (now - self.step_began))
        return of_this_step + rate * max(self.total - begun, 0.0)


class Meter:
    """The `fraction` done, and the stages under way from the outermost in."""

    def __init__(self, listener: Callable[["Meter"], object]) -> None:
        self.listener, self.fraction = listener, 0.0
        self.stages: list[Stage] = []

    def report(self) -> None:
        token = _METER.set(None)  # the listener may solve something itself
        try:
            self.listener(self)
        finally:
            _METER.reset(token)

    def seconds_left(self) -> float:
        """For the work that is declared so far."""
        now, left = monotonic(), 0.0
        for each in reversed(self.stages):
            left = each.seconds_left(now, left)
        return left

    def enter(self, total: float, share: float) -> Stage:
        limit = self.stages[-1].step_end if self.stages else 1.0
        end = min(self.fraction + share * (limit - self.fraction), limit)
        self.stages.append(Stage(self, total, end))
        return self.stages[-1]

    def leave(self, left: Stage) -> None:
        if left in self.stages:
            del self.stages[self.stages.index(left) :]

    def leave_all_within(self, outer: Stage) -> None:
        """A loop that an exception has ended may not have been closed yet."""
        if outer in self.stages:
            del self.stages[self.stages.index(outer) + 1 :]


Listener: TypeAlias = Callable[[Meter], object]
_METER: ContextVar[Meter | None] = ContextVar("meter", default=None)
_OF_EACH_SOLVE: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def watching(listener: Listener) -> Iterator[None]:
    """Show `listener` the meter of the solve inside, often, and once more when it is done."""
    meter = Meter(listener)
    token = _METER.set(meter)
    try:
        yield
    finally:
        _METER.reset(token)
    meter.fraction, meter.stages = 1.0, []
    meter.report()


@contextmanager
def watching_each_solve(listener: Listener) -> Iterator[None]:
    """As `watching`, with a new meter for each solve inside that nobody else watches."""
    token = _OF_EACH_SOLVE.set(listener)
    try:
        yield
    finally:
        _OF_EACH_SOLVE.reset(token)


def reporting_to(progress: Callable[[float], object] | None) -> AbstractContextManager[None]:
    """For a solver's `progress` argument."""
    if not progress and not callable(progress):
        listener = _OF_EACH_SOLVE.get()
        return watching(listener) if listener and not is_watched() else nullcontext()
    if not callable(progress):
        raise InputError(f"progress must be a function of the fraction done, got {progress!r}")
    return watching(lambda meter: progress(meter.fraction))


def is_watched() -> bool:
    return _METER.get() is not None


def still_working() -> None:
    """Report from within a step that may be long."""
    if meter := _METER.get():
        meter.report()


@contextmanager
def stage(total: float, share: float = 1.0) -> Iterator[Callable[[float], None]]:
    """Gives a function to call before each step, with that step's work."""
    if not (meter := _METER.get()):
        yield lambda work: None
        return
    entered = meter.enter(total, share)
    try:
        yield entered.step
        entered.finish_step()
    finally:
        meter.leave(entered)


@contextmanager
def portion(share: float) -> Iterator[None]:
    """What is inside gets this share of what is left, as more work may follow it."""
    with stage(1.0, share) as step:
        step(1.0)
        yield


def counted(
    items: Sequence[Item], work: Callable[[Item], float] = lambda _: 1.0, share: float = 1.0
) -> Iterable[Item]:
    """The items of a loop, as the steps of a stage."""
    return _counted(items, list(map(work, items)), share) if is_watched() else items


def _counted(items: Sequence[Item], works: list[float], share: float) -> Iterator[Item]:
    with stage(sum(works), share) as step:
        for item, work in zip(items, works, strict=True):
            step(work)
            yield item

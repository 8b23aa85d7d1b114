"""What someone who waits for one solve, or for a series of them, is told on standard error.

Work that will take about a minute or more says so. For one solve, a terminal also has a bar.
"""

import sys
from collections import deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from time import monotonic

import click
from tqdm import tqdm

from cases.progress import Meter, watching, watching_each_solve

from .work import progress_bar

# All in seconds.
_LONG = 45.0  # a solve that is shorter says nothing
_BETWEEN_LOOKS = 0.1
_STEADY = 2.0  # a forecast counts once it has stood this long, so that a hiccup sets off nothing
_BETWEEN_LINES = 10.0  # at least, in a log
_SPACING = 0.25  # of the time so far, between those lines: an hour's log has about 25


@contextmanager
def showing_progress(name: str) -> Iterator[None]:
    with (
        progress_bar(name, 1.0, bar_format="{l_bar}{bar}| {elapsed}{postfix}", miniters=0) as bar,
        watching(_OneSolve(name, bar)),
    ):
        yield


def showing_each_solve(name: str, fewest: int = 1) -> AbstractContextManager[None]:
    """For work that takes `fewest` solves, and often more."""
    return watching_each_solve(_Series(name, fewest))


class _Forecast:
    """The time that one solve still needs."""

    def __init__(self, began: float) -> None:
        self.began = began
        self.recent = deque([(began, 0.0)])  # (when, seconds left)

    def seconds_left(self, meter: Meter, now: float) -> float:
        self.recent.append((now, meter.seconds_left()))
        while self.recent[1][0] <= now - _STEADY:  # each stands until the next
            self.recent.popleft()
        return min(left for _, left in self.recent)


class _Lines:
    """A notice, and then a line now and then. Any bar makes way for them."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.began = self.looked = monotonic()
        self.last_line: float | None = None

    def is_time_to_look(self, now: float) -> bool:
        if now - self.looked < _BETWEEN_LOOKS:
            return False
        self.looked = now
        return True

    def is_time_for_a_line(self, now: float) -> bool:
        pause = max(_BETWEEN_LINES, _SPACING * (now - self.began))
        return self.last_line is not None and now - self.last_line >= pause

    def done(self, meter: Meter, now: float) -> str:
        return (
            f"{min(meter.fraction, 0.99):.0%} done after {tqdm.format_interval(now - self.began)}"
        )

    def say(self, text: str, now: float) -> None:
        self.last_line = now
        # A log that has closed is no reason to lose the result.
        with suppress(OSError), tqdm.external_write_mode(sys.stderr):
            click.echo(f"{self.name}: {text}", err=True)


class _OneSolve(_Lines):
    def __init__(self, name: str, bar: tqdm) -> None:
        super().__init__(name)
        self.bar, self.forecast = bar, _Forecast(self.began)

    def __call__(self, meter: Meter) -> None:
        now = monotonic()
        if meter.fraction == 1 or not self.is_time_to_look(now):
            return
        left = self.forecast.seconds_left(meter, now)
        if self.last_line is None:
            if (whole := now - self.began + left) >= _LONG:
                more = "" if meter.fraction else " or more"  # no step has yet shown its whole cost
                self.say(f"this will take {in_words(whole)}{more}; Ctrl-C stops it", now)
        elif not self.bar.disable:
            self.bar.set_postfix_str(f"{in_words(left)} left", refresh=False)
        elif self.is_time_for_a_line(now):
            self.say(f"{self.done(meter, now)}, {in_words(left)} left", now)
        self.bar.update(meter.fraction - self.bar.n)


class _Series(_Lines):
    """Each solve that is sure to come is taken to cost as much as the one under way."""

    def __init__(self, name: str, fewest: int) -> None:
        super().__init__(name)
        self.fewest, self.count = fewest, 0
        self.meter: Meter | None = None
        self.forecast = _Forecast(self.began)

    def __call__(self, meter: Meter) -> None:
        now = monotonic()
        if meter is not self.meter:
            self.meter, self.forecast, self.count = meter, _Forecast(now), self.count + 1
        if not self.is_time_to_look(now):
            return
        left = self.forecast.seconds_left(meter, now)
        if self.last_line is None:
            each, to_come = now - self.forecast.began + left, max(self.fewest - self.count, 0)
            if (whole := now - self.began + left + to_come * each) >= _LONG:
                self.say(f"this will take {in_words(whole)} or more; Ctrl-C stops it", now)
        elif self.is_time_for_a_line(now):
            rest = f", {in_words(left)} left of it" if left >= _LONG else ""
            self.say(f"solve {self.count:,} is {self.done(meter, now)}{rest}", now)


def in_words(seconds: float) -> str:
    """No finer than a forecast deserves."""
    minutes = seconds / 60
    if seconds < _LONG:
        return "under a minute"
    if minutes < 1.5:
        return "about a minute"
    if minutes < 90:
        return f"about {round(minutes) if minutes < 20 else 5 * round(minutes / 5)} minutes"
    hours = minutes / 60
    return f"about {round(hours)} hours" if hours < 48 else f"about {round(hours / 24):,} days"

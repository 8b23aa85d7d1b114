"""What a log shows of a solve, on a clock that the work itself moves."""

from types import SimpleNamespace

import pytest

from cases import progress
from reports import waiting


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    for module in (progress, waiting):
        monkeypatch.setattr(module, "monotonic", lambda: clock.now)
    return clock


def log_of(steps, clock, capsys):
    """Each line with its time, for steps that take so many seconds."""
    lines = []
    with waiting.showing_progress("chain"):
        for seconds in progress.counted(steps):
            printed = capsys.readouterr()
            assert not printed.out
            lines += [(clock.now, line) for line in printed.err.splitlines()]
            clock.now += seconds
    return lines


def test_a_long_solve_says_so_at_the_start_and_then_now_and_then(clock, capsys):
    (when, first), *later = log_of([0.5] * 1200, clock, capsys)
    assert when < 4
    assert first == "chain: this will take about 10 minutes; Ctrl-C stops it"
    assert later[0][1] == "chain: 2% done after 00:12, about 10 minutes left"
    assert 10 < len(later) < 25


def test_a_short_solve_says_nothing_even_if_it_starts_slowly(clock, capsys):
    assert not log_of([1.5] + [0.02] * 1000, clock, capsys)


def test_a_forecast_from_a_first_step_that_has_not_ended_is_a_lower_bound(clock, capsys):
    with waiting.showing_progress("chain"), progress.stage(600) as step:
        step(1)
        for _ in range(8):
            clock.now += 0.5
            progress.still_working()
    notice = "chain: this will take about 5 minutes or more; Ctrl-C stops it\n"
    assert capsys.readouterr().err == notice


def log_of_series(solves, fewest, clock, capsys):
    lines = []
    with waiting.showing_each_solve("peak", fewest):
        for steps in solves:
            with progress.reporting_to(None):
                for seconds in progress.counted(steps):
                    lines += [(clock.now, line) for line in capsys.readouterr().err.splitlines()]
                    clock.now += seconds
    return lines


def test_a_series_counts_the_solves_that_are_sure_to_come(clock, capsys):
    (when, first), *later = log_of_series([[0.5] * 40] * 9, 9, clock, capsys)
    assert when < 4
    assert first == "peak: this will take about 3 minutes or more; Ctrl-C stops it"
    assert later[1][1] == "peak: solve 2 is 12% done after 00:22"


def test_many_short_solves_say_so_once_they_add_up(clock, capsys):
    assert not log_of_series([[0.25] * 2] * 80, 3, clock, capsys)
    clock.now = 0.0
    (when, first), _ = log_of_series([[0.25] * 2] * 130, 3, clock, capsys)
    assert (when, first) == (45, "peak: this will take about a minute or more; Ctrl-C stops it")


def test_a_solve_that_is_watched_already_is_left_to_its_own_listener():
    seen, own = [], []
    with (
        progress.watching_each_solve(seen.append),
        progress.reporting_to(own.append),
        progress.reporting_to(None),
    ):
        list(progress.counted([1, 2]))
    assert (seen, own) == ([], [0, 0.5, 1])


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (20, "under a minute"),
        (80, "about a minute"),
        (1990, "about 35 minutes"),
        (1e4, "about 3 hours"),
        (1e6, "about 12 days"),
    ],
)
def test_times_in_words(seconds, words):
    assert waiting.in_words(seconds) == words

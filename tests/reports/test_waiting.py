"""What a log and a terminal show of a solve, on a clock that the work itself moves."""

import io
import sys
import time
from types import SimpleNamespace

import pytest

from cases.progress import counted, reporting_to
from reports import waiting


@pytest.fixture
def work(monkeypatch):
    """Takes steps of so many seconds."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(waiting, "monotonic", lambda: clock.now)

    def work(steps):
        with reporting_to(None):
            for seconds in counted(steps):
                clock.now += seconds

    return work


def test_a_short_solve_says_nothing(work, capsys):
    with waiting.showing_progress("chain"):
        work([1.0] * 40)
    assert capsys.readouterr() == ("", "")


def test_a_log_has_a_line_now_and_then(work, capsys):
    with waiting.showing_progress("chain"):
        work([1.0] * 100)
    printed, logged = capsys.readouterr()
    first, second = logged.splitlines()
    assert first.startswith("chain: 4") and first.endswith("% done after 00:45; Ctrl-C stops it")
    assert (printed, "after 01:30" in second) == ("", True)


def test_short_solves_add_up_to_a_long_series(work, capsys):
    with waiting.showing_each_solve("peak"):
        for _ in range(30):
            work([1.0, 1.0])
    assert capsys.readouterr().err == "peak: still solving after 00:45; Ctrl-C stops it\n"


def test_a_terminal_has_a_bar(work, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    with waiting.showing_progress("chain"):
        time.sleep(0.6)  # a bar is not drawn before
        work([60.0] * 3)
    assert "chain:   0%|" in sys.stderr.getvalue()
    assert "Ctrl-C" not in sys.stderr.getvalue()

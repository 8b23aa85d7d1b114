"""Many ordinary cases in a row: sixty random ones, and the README's report.

The report is by far the longest benchmark. `-k "not report"` leaves it out.
"""

import subprocess
import sys

import pytest

import cases
import semianalytic
from tests.benchmarks.baseline import baseline

TURNS = 3


def time_the_baseline(timed, name):
    case = cases.load("problem-d")
    assert abs(timed(name, lambda: baseline(case), 1) - cases.stored_values(case)).max() < 1e-6


@pytest.mark.filterwarnings("ignore::cases.InputWarning")  # some have negative sources
@pytest.mark.parametrize("job", ["baseline", "sixty"])
@pytest.mark.parametrize("turn", range(TURNS))
def test_random_cases(timed, turn, job):
    if job == "baseline":
        return time_the_baseline(timed, "baseline beside the random cases")
    sixty = [cases.load(f"random:{seed}") for seed in range(60)]
    solutions = timed("random cases", lambda: [semianalytic.solve(case) for case in sixty], 1)
    assert all(solution.accurate for solution in solutions)


@pytest.mark.parametrize("job", ["baseline", "baseline", "report", "baseline", "baseline"])
def test_report(timed, tmp_path, job):
    if job == "baseline":
        return time_the_baseline(timed, "baseline beside the report")
    command = [sys.executable, "-m", "plumebench", "report", "--jobs", "2", "--out", tmp_path]
    run = timed("report", lambda: subprocess.run(command, capture_output=True, text=True), 1)
    assert run.returncode == 0, run.stdout + run.stderr
    assert (tmp_path / "index.html").is_file()

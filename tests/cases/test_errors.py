import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import semianalytic
from cases.errors import holding_warnings

CALLS = """
import warnings
import cases, semianalytic
case = cases.load("measured-source")
warnings.simplefilter("ignore", UserWarning)
before = list(warnings.filters)
semianalytic.solve(case)
semianalytic.solve(cases.random_case(461), x=[0], tolerance=1e-3)
semianalytic.solve_digits(case, 3, x=[1], t=[1])
assert warnings.filters == before
"""


@pytest.mark.slow
def test_the_first_call_leaves_the_warning_filters_alone():
    """In a new process, since SciPy adds filters when it is first imported."""
    subprocess.run([sys.executable, "-c", CALLS], cwd=Path(__file__).parents[2], check=True)


def test_calls_in_threads_leave_the_warning_filters_alone(small):
    before = list(warnings.filters)

    def solve_and_look(digits):
        semianalytic.solve_digits(small, digits, x=[1], t=[4])
        return warnings.filters == before

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(solve_and_look, [2, 3, 4] * 4))
    assert warnings.filters == before


@pytest.mark.slow
def test_warnings_are_held_in_one_thread_only(small):
    with holding_warnings() as held, ThreadPoolExecutor(1) as pool:
        semianalytic.solve(small, x=[1], t=[4], tolerance=1e-18)
        with pytest.raises(UserWarning, match="above the tolerance"):
            pool.submit(semianalytic.solve, small, x=[1], t=[4], tolerance=1e-18).result()
    assert len(held) == 1

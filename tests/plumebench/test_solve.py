import inspect
import subprocess
import sys
from pathlib import Path
from typing import get_args, get_type_hints

import numpy as np
import pytest

import finitevolume
import plumebench as pb
import semianalytic

COARSE = {"nodes": 41, "time_tolerance": 1e-4}


def test_each_solver_gets_its_keywords(small):
    named = {"x": [1, 3], "inversion": "talbot", "order": 20}
    assert np.array_equal(pb.solve(small, **named)["B"], semianalytic.solve(small, **named)["B"])
    on_a_grid = pb.solve(small, solver="finitevolume", **COARSE)
    assert np.array_equal(on_a_grid["B"], finitevolume.solve(small, **COARSE)["B"])


def test_every_keyword_is_typed_and_described():
    solvers = (semianalytic.solve, finitevolume.solve)
    keywords = {name for solve in solvers for name in inspect.signature(solve).parameters}
    (settings,) = get_args(get_type_hints(pb.solve)["settings"])
    assert {"case", *get_type_hints(settings)} == keywords
    assert all(f" {name}:" in pb.solve.__doc__ for name in keywords)


@pytest.mark.parametrize(
    "values",
    [
        lambda case: pb.solve(case, x=[1], t=[2]).concentration,
        lambda case: pb.solve(case, "finitevolume", x=[1], t=[2], nodes=101).concentration,
        lambda case: pb.solve_digits(case, 6, x=[1], t=[2]).concentration,
        lambda case: pb.laplace(case, x=[1])(0.3),
    ],
    ids=["semianalytic", "finitevolume", "solve_digits", "laplace"],
)
def test_a_case_is_given_by_name_or_path(values, tmp_path):
    case, path = pb.load("pulse"), tmp_path / "mine.toml"
    pb.save(case, path)
    expected = values(case)
    for given in ("pulse", path, str(path)):
        assert np.array_equal(values(given), expected)
    with pytest.raises(pb.InputError, match="did you mean 'pulse'"):
        values("pulsee")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"solver": "finite-volume"}, "did you mean 'finitevolume'"),
        ({"solver": ["semianalytic"]}, "unknown solver"),
        ({"nodes": 11}, "nodes does not go with .* it needs solver='finitevolume'"),
        ({"solver": "finitevolume", "route": "general"}, "it needs solver='semianalytic'"),
        ({"tolerence": 1e-3}, "unknown keyword 'tolerence'; did you mean 'tolerance'"),
        ({"digits": 20}, "call solve_digits"),
    ],
)
def test_bad_keywords(small, keywords, message):
    with pytest.raises(pb.InputError, match=message):
        pb.solve(small, **keywords)


def test_a_warning_points_at_the_caller(small):
    with pytest.warns(pb.AccuracyWarning) as caught:
        solution = pb.solve(small, inversion="stehfest", order=4)
    assert not solution.accurate
    assert [warning.filename for warning in caught] == [__file__]


FIRST_CALLS = """
import warnings
import plumebench as pb
solve, case = pb.solve, pb.load("pulse")
before = list(warnings.filters)
solve(case, x=[1], t=[2])
solve(case, "finitevolume", x=[1], t=[2], tolerance=1e-2)
print(warnings.filters == before)
"""


@pytest.mark.slow
def test_the_first_calls_leave_the_warning_filters_alone():
    """In a new process, since SciPy adds filters when it is first imported."""
    root = Path(__file__).parents[2]
    output = subprocess.check_output([sys.executable, "-c", FIRST_CALLS], cwd=root, text=True)
    assert output.strip() == "True"

import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import cases
import semianalytic
from cases.errors import holding_warnings, nearest, unknown
from cases.files.reader import fields_by_key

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


OF_LAYERS = list(fields_by_key(cases.Layer))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("porosity", "water_content"),
        ("Length", "thickness"),
        ("alpha", "dispersivity"),
        ("θ", "water_content"),
        ("Kd", "kd"),
        ("thikness", "thickness"),
        ("water content", "water_content"),
        ("density", "bulk_density"),
        ("vel", "velocity"),
        ("saturation", None),
        ("conductivity", None),
        ("colour", None),
        ("", None),
    ],
)
def test_only_near_names_and_synonyms_are_suggested(typed, meant):
    assert nearest(typed, OF_LAYERS) == meant


def test_a_synonym_depends_on_the_place():
    assert nearest("alpha", fields_by_key(cases.Store)) == "exchange"
    assert nearest("porosity", ["A", "B"]) is None


def test_a_shared_prefix_is_no_likeness():
    assert nearest("store:rock", ["store:clay"]) is None


def test_without_a_suggestion_the_valid_names_are_listed():
    assert str(unknown("species", "U", ["TCE"])) == "unknown species 'U' (valid: TCE)"
    assert "(valid: thickness, " in str(unknown("key", "colour", OF_LAYERS))

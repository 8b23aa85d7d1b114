"""Every name, keyword and attribute of release 0.1.0's docs/api.md."""

import inspect
import json
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest

import cases
import finitevolume
import plumebench as pb
import reports
import semianalytic

SIGNATURES = json.loads((Path(__file__).parent / "release-0.1.0/signatures.json").read_text())
CALLABLES = [name for name, signature in SIGNATURES.items() if signature]
UNDER_ONE_IMPORT = {
    "reports.Table": "StudyTable",
    "semianalytic.solve": None,  # pb.solve stands for both
    "finitevolume.solve": None,
}


def missing(value, names):
    return [name for name in names.split() if not hasattr(value, name)]


@pytest.mark.parametrize("name", SIGNATURES)
def test_each_name_is_in_its_package_and_under_the_one_import(name):
    value = resolve_name(name)
    if short := UNDER_ONE_IMPORT.get(name, name.partition(".")[2]):
        assert resolve_name(f"plumebench:{short}") is value


@pytest.mark.parametrize("name", CALLABLES)
def test_arguments_keep_their_names_order_and_defaults(name):
    released = SIGNATURES[name]
    signature = inspect.signature(resolve_name(name))
    positional = released["positional"]
    every = [*positional, *released["keywords"]]

    assert list(signature.bind_partial(*positional).arguments) == positional
    signature.bind(**dict.fromkeys(every))
    signature.bind(**{key: None for key in every if key not in released["defaults"]})
    defaults = {key: repr(signature.parameters[key].default) for key in released["defaults"]}
    assert defaults == released["defaults"]


def test_choices_and_kinds_of_error():
    assert set(semianalytic.ROUTES) >= {"auto", "case-i", "case-ii", "general"}
    assert set(semianalytic.INVERSIONS) >= {"auto", "cf", "talbot", "dehoog", "weeks", "stehfest"}
    assert issubclass(cases.InputError, ValueError)
    assert issubclass(cases.NoSteadyStateError, cases.InputError)
    assert issubclass(semianalytic.RouteError, cases.InputError)
    assert issubclass(cases.AccuracyWarning, UserWarning)
    assert issubclass(cases.InputWarning, UserWarning)


def test_a_case_as_arrays(small):
    assert small.positions().shape == (21,)
    assert small.times().tolist() == [4, 12]
    model = small.coefficients
    assert model.edges.tolist() == [0, 2, 5]
    assert model.thickness.tolist() == [2, 3]
    assert model.water_content * model.velocity == pytest.approx([0.12, 0.12])
    for name in ("dispersion", "retardation", "initial", "production"):
        assert getattr(model, name).shape == (2, 2)
    assert model.matrix.shape == (2, 2, 2)
    assert not missing(model.inlet, "a b gain signals")
    assert not missing(model.outlet, "a b gain signals")
    # A flux inlet has g = v c0.
    g = model.inlet.gain * sum(part(3.0) for part in model.inlet.signals[0])
    assert g == pytest.approx(0.12 / 0.2 * 1.5)


def test_the_attributes_of_results(small):
    solution = finitevolume.solve(small, nodes=41, time_tolerance=1e-4)
    assert not missing(solution, " ".join(SIGNATURES["cases.Solution"]["positional"]))
    assert np.array_equal(solution["B"], solution.concentration[:, :, 1])
    balance = "initial stored entered left reacted residual relative_error"
    assert not missing(solution.mass_balance, balance)
    inverse = semianalytic.invert(lambda s: 1 / (s + 2), [0.5], method="talbot", check=False)
    assert not missing(inverse, "values error_estimate evaluations method order accurate")


def test_the_attributes_of_a_study(small):
    study = reports.verify(small, semianalytic.solve(small))
    first = study.tables[0]
    assert study.passed
    assert study.table(first.name) is first
    assert study.rows == first.rows
    assert not missing(first, "name title norm reference rows")
    assert not missing(study.checks[0], "name passed detail")


def test_the_kinds_of_result_that_verify_takes(small):
    solution = semianalytic.solve(small)
    values = solution.concentration
    for result in (solution, (solution.x, solution.t, values), values):
        assert reports.verify(small, result).passed


@pytest.mark.parametrize("function", [reports.verify, reports.assert_verified])
def test_the_keywords_for_reading_a_file(function, small, tmp_path):
    """The signatures gather these under **, so only a call shows that they are taken."""
    value = pb.solve(small, x=[1], t=[4])["A"].item()
    path = tmp_path / "theirs.csv"
    path.write_text(f"day,cm,mine,junk\n1.5,50,{value / 2},7\n")
    by_columns = {"x_column": "cm", "t_column": "day", "columns": {"mine": "A"}, "ignore": ["junk"]}
    by_keywords = {"t": 1.5, "positions": {"mine": 50}, "ignore": ["day", "cm", "junk"]}
    one_point = {"x": 50, "t": 1.5, "ignore": ["day", "cm", "junk"]}
    common = {
        "species": "A",
        "x_scale": 0.01,
        "x_offset": 0.5,
        "t_scale": 2,
        "t_offset": 1,
        "c_scale": 2,
        "t_min": 1,
        "t_max": 5,
        "encoding": "ascii",
        "decimal": ".",
    }
    for layout in (by_columns, by_keywords, one_point):
        with pytest.warns(cases.InputWarning, match="B"):  # which the file lacks
            study = function(small, path, **layout, **common)
        assert function is reports.assert_verified or study.passed

"""Units, the account of what was read, and times or positions that are printed too coarsely."""

import json
from dataclasses import replace

import numpy as np
import pytest

import plumebench as pb
from reports.codes.numbers import rounding_of_text

X, T = np.array([0.4, 1.3, 3.1]), np.array([4.0, 12.0])


def write(path, case, header, factors=(1, 1, 1), t=T, x=X, formats=("%.17g",) * 3):
    values = pb.solve(case, x=x, t=t)["A"].ravel()
    rows = np.column_stack([np.repeat(t, len(x)), np.tile(x, len(t)), values]) * factors
    np.savetxt(path, rows, fmt=formats, delimiter=",", header=header, comments="")
    return path


@pytest.fixture
def one(small):
    """In m, d and mg/L."""
    layers = [replace(layer, retardation=2) for layer in small.layers]
    return replace(small, species=["A"], layers=layers, reactions=None)


@pytest.fixture
def in_other_units(one, tmp_path):
    return write(tmp_path / "out.csv", one, "t (h),x [cm],A (µg/L)", (24, 100, 1000))


def test_units_are_converted_and_said_to_be(one, in_other_units):
    study = pb.verify(one, in_other_units, tolerance=1e-9)
    assert study.passed
    text = " ".join(pb.render(study).split())
    assert "read as table, 6 values" in text
    assert "t = 4 to 12 (from column 't (h)', converted from h to d (times 0.0416667))" in text
    assert "converted from cm to m" in json.loads(pb.render(study, "json"))[0]["read"]


def test_a_scale_by_hand_wins_and_is_applied_once(one, in_other_units):
    assert pb.verify(one, in_other_units, tolerance=1e-9, t_scale=1 / 24, c_scale=1e-3).passed
    [row] = pb.verify(one, in_other_units, c_scale=1, diagnose=False).rows
    assert row["relative_error"] == pytest.approx(999)


def test_nothing_is_converted_for_a_case_without_units(one, tmp_path):
    path = write(tmp_path / "out.csv", one, "t (h),x [cm],A (µg/L)")
    study = pb.verify(replace(one, units=pb.Units()), path)
    assert study.passed
    assert "in h, and the case states no unit" in study.notes[0]


def test_units_that_cannot_be_converted_are_refused(one, tmp_path):
    path = write(tmp_path / "out.csv", one, "t,x,A (mol/L)")
    with pytest.raises(pb.InputError, match=r"A \(mol/L\).*cannot be converted.*--c-scale"):
        pb.verify(one, path)
    assert pb.verify(one, path, c_scale=1).passed


def test_a_second_value_at_one_time_and_place_is_named(one, tmp_path):
    (tmp_path / "out.csv").write_text("t,x,A\n4,1,0.5\n12,1,1.1\n4,1,0.6\n")
    with pytest.warns(pb.InputWarning, match="line 4: A has a second, different value at t = 4"):
        pb.verify(one, tmp_path / "out.csv", diagnose=False)


UNEVEN = {"t": [0.4137, 0.9261, 1.6772], "x": [0.1234, 0.3871, 0.7139]}
COARSE = {"times": ("%.2f", "%.17g", "%.17g"), "positions": ("%.17g", "%.2f", "%.17g")}


@pytest.mark.parametrize("axis", COARSE)
def test_coarse_printing_is_named_and_not_blamed_on_the_code(one, tmp_path, axis):
    path = write(tmp_path / "out.csv", one, "t,x,A", **UNEVEN, formats=COARSE[axis])
    study = pb.verify(one, path)
    [row], [check] = study.rows, study.checks
    assert (row["verdict"], row["cause"], study.passed) == ("not tested", None, False)
    assert f"The {axis} are rounded in the file, by up to 0.005" in check.detail
    assert pb.verify(one, path, tolerance=0.03).passed


def test_coarse_printing_does_not_excuse_a_larger_error(one, tmp_path):
    path = write(tmp_path / "out.csv", one, "t,x,A", (1, 1, 1.1), **UNEVEN, formats=COARSE["times"])
    assert pb.verify(one, path, diagnose=False).rows[0]["verdict"] == "fail"


@pytest.mark.parametrize("t", [[0.25, 0.5, 1.35], [0.31, 0.62, 0.93]])
def test_round_or_even_times_excuse_nothing(one, tmp_path, t):
    factors, formats = (1, 1, 1.0015), COARSE["times"]
    path = write(tmp_path / "out.csv", one, "t,x,A", factors, t=t, formats=formats)
    assert pb.verify(one, path, diagnose=False).rows[0]["verdict"] == "fail"


@pytest.mark.parametrize(
    ("cells", "rounding"),
    [
        (["2", "15"], [0, 0]),
        (["0.5", "1.25"], [0, 0]),
        (["0.0120", "13.4000"], [5e-5, 5e-5]),
        (["1.234E-02", "1.340D+01"], [5e-6, 5e-3]),
        (["0.0123457", "13.4"], [5e-8, 5e-5]),
    ],
)
def test_the_rounding_of_a_column(cells, rounding):
    values = np.array([float(cell.replace("D", "E")) for cell in cells])
    assert np.broadcast_to(rounding_of_text(cells, values), 2) == pytest.approx(rounding)


def test_each_species_may_have_a_file(small, tmp_path):
    solution = pb.solve(small)
    for name in small.species:
        np.savetxt(tmp_path / name, solution[name])
    files, where = [tmp_path / "A", tmp_path / "B"], {"x": pb.Range(0, 5, 21), "t": [4, 12]}
    rows = pb.verify(small, *files, species=["A", "B"], **where).rows
    assert [(row["species"], row["values"], row["verdict"]) for row in rows] == [
        ("A", 42, "pass"),
        ("B", 42, "pass"),
    ]
    with pytest.raises(pb.InputError, match="once for each file"):
        pb.verify(small, *files, species=["A", "B", "A"], **where)


def test_a_reader_can_be_forced(one, in_other_units):
    assert pb.verify(one, in_other_units, reader="table").passed
    with pytest.raises(pb.InputError, match="did you mean 'tecplot'"):
        pb.verify(one, in_other_units, reader="techplot")


@pytest.mark.parametrize(
    ("x", "offset", "advice"),
    [
        ([0.25, 2.75, 5.25], 0, "so --x-offset -0.25 would fit them in"),
        ([0.25, 2.75, 5.25], -0.5, "so --x-offset -0.25 would fit them in"),
        (
            [0, 2.5, 5.25],
            0,
            "check the layers' thickness, and where x = 0 lies: --x-offset moves it",
        ),
        ([25, 475], 0, "--x-scale 0.01 would bring all inside"),
        ([1, 16], 0, "the length unit may differ: --x-scale converts it"),
        ([-5, 0], 0, "--x-scale -1 turns depths over"),
    ],
)
def test_positions_outside_the_column_get_advice_that_fits(one, x, offset, advice):
    with pytest.raises(pb.InputError, match=f"from 0 to 5; .*{advice}$"):
        pb.verify(one, (x, [4], np.zeros(len(x))), x_offset=offset)

import json
from dataclasses import replace
from pathlib import Path

import pytest

import plumebench as pb

FIT = ("fit", "small.toml", "data.csv")
SOURCE = ("--free", "inlet.value.A")


@pytest.fixture
def write(plumebench, small):
    """Writes A at two depths. The values at x = 3 are twice those of the case."""

    def write(header="t,x,A", row="{t},{x},{c!r}", more="", name="data.csv"):
        solution = pb.solve(small, x=[1, 3], t=[4, 8, 12, 20])
        lines = [
            row.format(t=t, x=x, c=float(c * factor), sd=factor / 10)
            for t, values in zip(solution.t, solution["A"], strict=True)
            for x, c, factor in zip(solution.x, values, (1, 2), strict=True)
        ]
        Path(name).write_text("\n".join([header, *lines, more]))

    write()
    return write


def rows(result):
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize(("depth", "value"), [(1, 1.5), (3, 3)])
def test_one_depth(plumebench, write, depth, value):
    [row] = rows(plumebench(*FIT, "--free", "inlet.value.A=1:0:", "--at", depth, "--json"))
    assert (row["parameter"], row["start"]) == ("inlet.value.A", 1)
    assert row["value"] == pytest.approx(value)


def test_missing_values_replicates_and_a_column_of_sigma(plumebench, write):
    more = "4,1,0.5,0.5\n5,1,,\n6,1,NA,NA\n7,1,nan,1\n"
    write("t,x,A,sd", "{t},{x},{c!r},{sd}", more)
    result = plumebench(*FIT, *SOURCE, "--sigma=sd", "--c-scale=2", "--table=residuals", "--json")
    weights = sorted(row["weight"] for row in rows(result))
    assert weights == pytest.approx([1] + [6.25] * 4 + [25] * 4)
    assert result.stderr == "Warning: data.csv: left out 3 of 12 values as missing\n"


@pytest.mark.slow
def test_weights_by_file_and_species_multiply(plumebench, write):
    write(name="more.csv")
    weights = ("--weight", "more.csv=3", "--weight", "A=2")
    found = rows(plumebench(*FIT, "more.csv", *SOURCE, *weights, "--table=residuals", "--json"))
    assert {(row["file"], row["weight"]) for row in found} == {("data.csv", 2), ("more.csv", 6)}


@pytest.mark.slow
def test_the_files_that_it_writes(plumebench, write, small):
    outputs = ("--at", 3, "--save-case", "fitted.toml", "--plot", "fit.svg", "--out", "out")
    for _ in range(2):  # the folder knows all its files
        [row] = rows(plumebench(*FIT, *SOURCE, *outputs, "--json"))
    fitted = replace(small, inlet=pb.Boundary("flux", {"A": row["value"]}))
    assert pb.load("fitted.toml") == pb.load("out/data/fit-case.toml") == fitted
    assert len(json.loads(Path("out/data/fit-residuals.json").read_text())) == 4
    assert "Residuals" in Path("fit.svg").read_text()


def test_a_fit_that_does_not_converge_exits_1(plumebench, write):
    result = plumebench(*FIT, "--free", "darcy_flux=0.02", "--max-solves", 2, "--json")
    assert result.exit_code == 1
    assert "did not converge" in result.stderr
    assert json.loads(result.stdout)[0]["note"] == "not converged"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--save-case", "small.toml"], "already used"),
        (["--save-case", "data.csv"], "already used"),
        (["--free", "darcy_flux=1:2"], "KEY=START:LOWER:UPPER"),
        (["--free", "darcy_flux=fast"], "KEY=START:LOWER:UPPER"),
        (["--x", "1"], "use --at"),
        (["--sigma", "sd"], "unknown column 'sd'"),
        (["--sigma", "B=1"], "sigma gives nothing for A"),
        (["--sigma", "1", "--weight", "1"], "not both"),
    ],
)
def test_bad_input_leaves_the_inputs(plumebench, write, words, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = plumebench(*FIT, *SOURCE, *words)
    assert result.exit_code == 2
    assert message in result.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_fitted_case_does_not_replace_a_source_table(plumebench, write):
    Path("source.csv").write_text(table := "t,A\n0,1\n30,1\n")
    Path("fed.toml").write_text(
        'species = ["A"]\ninlet = { type = "flux", value = { A = { file = "source.csv" } } }\n'
        "layer = [{ thickness = 4, water_content = 0.3, velocity = 1, dispersion = 0.2 }]\n"
    )
    result = plumebench(
        "fit", "fed.toml", "data.csv", "--free=darcy_flux", "--save-case=source.csv"
    )
    assert "already used" in result.stderr
    assert Path("source.csv").read_text() == table


def test_a_value_below_detection_is_not_taken_for_missing(plumebench, write):
    write(more="1,1,<0.01\n")
    result = plumebench(*FIT, *SOURCE)
    assert result.exit_code == 2
    assert "line 10, column 'A'" in result.stderr

"""What release 0.1.0 wrote opens, whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import plumebench as pb

RELEASE = Path(__file__).parent / "release-0.1.0"
CASE_FILES = sorted(RELEASE.glob("cases/*.toml"))
RANDOM_FILES = sorted(RELEASE.glob("random/*.toml"))


@pytest.mark.parametrize("path", CASE_FILES, ids=lambda path: path.stem)
def test_a_case_file_has_the_solution_that_it_had(path):
    case = pb.load(path)
    assert pb.loads(pb.dumps(case), name=case.name) == case
    if case.coefficients.open_choices:  # the upgrade step in CHANGELOG.md
        case = pb.loads('decay_phase = "dissolved"\n' + path.read_text(encoding="utf-8"))
    rows = np.loadtxt(path.with_suffix(".csv"), delimiter=",", skiprows=1)
    solution = pb.solve(case, t=np.unique(rows[:, 0]), x=np.unique(rows[:, 1]))
    difference = solution.concentration.reshape(len(rows), -1) - rows[:, 2:-1]
    assert np.abs(difference).max() <= 2e-10 * solution.peak  # each is within 1e-10 of the truth


@pytest.mark.filterwarnings("ignore:.*a flux inlet takes mass out")
@pytest.mark.parametrize("path", RANDOM_FILES, ids=lambda path: path.stem)
def test_a_seed_names_the_case_that_it_named(path):
    assert pb.load(f"random:{path.stem}") == pb.load(path)


@pytest.mark.slow
def test_a_campaign_keeps_its_rows_and_goes_on(plumebench):
    shutil.copytree(RELEASE / "campaign", "campaign")
    journal = Path("campaign/results.jsonl")
    before = journal.read_bytes()
    Path("theirs.py").write_text("from semianalytic import solve")
    options = "--count 1 --seed 2 --jobs 1 --timeout 300 --solver theirs:solve --tolerance 1e-6"
    result = plumebench("campaign", *options.split(), "--out", "campaign")
    assert result.exit_code == 0, result.output
    assert "the version of plumebench differ" in " ".join(result.output.split())
    assert journal.read_bytes().startswith(before)
    assert [json.loads(line)["seed"] for line in journal.read_text().splitlines()] == [2, 3, 2]


@pytest.fixture
def verify_again(plumebench):
    """Runs the command that wrote the folder `study`, on a copy of it."""
    shutil.copytree(RELEASE / "study", "study")
    shutil.copy(RELEASE / "cases/seasonal.csv", "seasonal.csv")
    case = RELEASE / "cases/seasonal.toml"
    return lambda: plumebench("verify", case, "seasonal.csv", "--out", "study")


@pytest.mark.slow
def test_a_manifest_vouches_for_its_files(verify_again):
    manifest = Path("study/plumebench-files.json")
    before = json.loads(manifest.read_text())["files"]
    assert verify_again().exit_code == 0
    after = json.loads(manifest.read_text())["files"]
    assert after.keys() >= before.keys()
    assert after["data/verify-errors.csv"] != before["data/verify-errors.csv"]


def test_a_manifest_protects_a_file_edited_since(verify_again):
    edited = Path("study/data/verify-errors.csv")
    edited.write_text("my notes")
    result = verify_again()
    assert result.exit_code == 2
    assert "has been changed since plumebench wrote it" in result.stderr
    assert edited.read_text() == "my notes"

"""A user's own module with the name of one of our packages, in the folder where Python starts."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def python(tmp_path):
    def run(*words):
        environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONSAFEPATH": ""}
        command = [sys.executable, *words]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    return run


def create(path, text=""):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)


def assert_names(result, path):
    last_line = result.stderr.splitlines()[-1]
    assert last_line.startswith(f"ImportError: {path} hides")
    assert "rename it" in last_line


@pytest.mark.parametrize("name", ["cases", "semianalytic", "finitevolume", "reports"])
def test_a_module_is_named_and_not_run(python, tmp_path, name):
    create(tmp_path / f"{name}.py", "print('ran')")
    result = python("-c", "import plumebench")
    assert_names(result, tmp_path / f"{name}.py")
    assert result.stdout == ""


@pytest.mark.parametrize(
    "words",
    [
        ["-c", "import plumebench"],
        ["-c", "import reports, plumebench"],
        ["-m", "plumebench", "--help"],
    ],
)
def test_a_package_is_named(python, tmp_path, words):
    create(tmp_path / "reports/__init__.py")
    assert_names(python(*words), tmp_path / "reports")


def test_a_script_that_itself_has_the_name(python, tmp_path):
    create(tmp_path / "cases.py", "import plumebench")
    assert_names(python("cases.py"), tmp_path / "cases.py")


def test_a_module_that_was_imported_from_a_folder_since_left(python, tmp_path):
    create(tmp_path / "cases.py")
    code = "import sys, cases; del sys.path[0]; import plumebench"
    assert_names(python("-c", code), tmp_path / "cases.py")


def test_a_module_that_comes_onto_the_path_after_the_import(python, tmp_path):
    create(tmp_path / "mine/cases.py")
    code = "import sys, plumebench; sys.path.insert(0, 'mine'); plumebench.load"
    assert_names(python("-c", code), tmp_path / "mine/cases.py")


@pytest.mark.slow
def test_folders_of_data_hide_nothing(python, tmp_path):
    create(tmp_path / "cases/site.toml")
    create(tmp_path / "reports/plot.py")
    result = python("-c", "import plumebench as pb; print(pb.load('pulse').name)")
    assert result.stdout == "pulse\n"


@pytest.mark.slow
def test_a_module_that_is_not_on_the_path_hides_nothing(python, tmp_path):
    """As for the console script, which does not search the working folder."""
    create(tmp_path / "cases.py")
    assert "species" in python("-P", "-m", "plumebench", "show", "pulse").stdout

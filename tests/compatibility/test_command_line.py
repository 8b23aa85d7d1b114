"""Every option of release 0.1.0's commands, and each way of starting them."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path
from pkgutil import resolve_name

import pytest

import semianalytic
from plumebench.cli import main

ROOT = Path(__file__).parents[2]
OPTIONS = json.loads((Path(__file__).parent / "release-0.1.0/options.json").read_text())

# These take a list or a unit, or default to the file's units. The next test holds their old use.
WIDENED = {"--x", "--t", "--species", "--x-scale", "--t-scale", "--c-scale", "--t-min", "--t-max"}


def test_widened_options_keep_their_meaning(plumebench, small):
    value = semianalytic.solve(small, x=[1], t=[4])["B"].item()
    Path("profile.csv").write_text(f"x,c\n100,{1000 * value}\n")
    Path("history.csv").write_text(f"t,c\n96,{value}\n")
    Path("wrong-at-both-ends.csv").write_text(f"t,c\n3,7\n4,{value}\n11,7\n")
    for line in (
        "profile.csv --t 4 --x-scale 0.01 --c-scale 0.001",
        f"history.csv --x 1 --t-scale {1 / 24}",
        "wrong-at-both-ends.csv --x 1 --t-min 3.5e0 --t-max 1_0",
    ):
        words = ["verify", "small.toml", *line.split(), "--species", "B", "--tolerance", "1e-9"]
        assert plumebench(*words).exit_code == 0


@pytest.mark.parametrize("command", OPTIONS)
def test_options_keep_their_names_types_and_defaults(command):
    by_name = {
        name: option.to_info_dict()
        for option in main.commands[command].params
        for name in (*option.opts, *option.secondary_opts)
    }
    for released in OPTIONS[command]:
        for name in released["names"]:
            option = by_name[name]
            assert option["is_flag"] == released["flag"], name
            if command == "verify" and name in WIDENED:
                continue
            assert option["multiple"] == released["multiple"], name
            assert option["type"]["name"] == released["type"], name
            assert set(option["type"].get("choices", ())) >= set(released.get("choices", ())), name
            if released.get("default"):
                assert option["default"] == released["default"], name


def slow(line):
    return pytest.param(line, marks=pytest.mark.slow)


# Each option that a command hands on to a function, in a real run. The manual's examples run
# `table3`, and the tests of the report and of a campaign's endings run `report` and --scheduler.
RUNS = [
    "cases --table cases --format markdown",
    "show small.toml --encoding ascii",
    "solve small.toml --x 1 --t 4 --quantity flux --route general --encoding ascii --out a.csv",
    "solve small.toml --solver semianalytic --inversion talbot --order 24 --tolerance 1e-4",
    "solve small.toml --x 1 --t 4 --digits 12",
    "solve small.toml --solver finitevolume --nodes 41 --time-tolerance 1e-4",
    "solve small.toml --solver finitevolume --tolerance 1e-2 --effort 0.5",
    "verify small.toml exact.csv --tolerance 1e-6 --per-species --quantity resident --diagnose",
    "verify small.toml exact.csv --x-column x --t-column t --column A=A --ignore error_estimate",
    "verify small.toml exact.csv --x-scale 1 --x-offset 0 --t-scale 1 --t-offset 0 --c-scale 1",
    "verify small.toml exact.csv --t-min 1 --t-max 20 --encoding ascii --decimal . --no-diagnose",
    "verify small.toml exact.csv exact.csv --spacing 0.2 0.1",
    "verify small.toml exact.csv --cell-averages --cell-width 0.001",
    "verify small.toml point.csv --ignore junk --species A --x 1 --t 4",
    "verify small.toml point.csv --ignore junk --species A --position mine=1 --t 4",
    slow("compare small.toml --tolerance 0.1 --nodes 41 --json"),
    slow("convergence small.toml --nodes 41 81 161 --time-tolerance 1e-8 --no-inversions"),
    slow("inversion peclet-1e3 --no-peclet-sweep --table methods"),
    slow("timing small.toml --repeats 1"),
]


@pytest.mark.parametrize("line", RUNS)
def test_options_are_taken(plumebench, line):
    exact = plumebench("solve", "small.toml", "--x", "1,3", "--t", 4).stdout
    Path("exact.csv").write_text(exact)
    first_value = exact.splitlines()[1].split(",")[2]
    Path("point.csv").write_text(f"junk,mine\n7,{first_value}\n")
    result = plumebench(*line.split())
    assert result.exit_code == 0, result.output


def test_python_m_plumebench_is_the_command(tmp_path):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "plumebench", "solve", "--help"]
    output = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert "--inversion METHOD" in output


def test_the_console_script_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert resolve_name(project["scripts"]["plumebench"]) is main

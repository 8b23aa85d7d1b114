import copy
import gc
import hashlib
import os
import pickle
import re
import runpy
import shlex
import sys
from pathlib import Path

# The tests already run in several processes. This must be set before NumPy is imported.
for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(_name, "1")

import pytest  # noqa: E402

try:
    from hypothesis import HealthCheck, settings
except ImportError:  # the benchmarks do without
    pass
else:
    _common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
    settings.register_profile("quick", max_examples=12, derandomize=True, **_common)
    settings.register_profile("long", max_examples=400, derandomize=False, **_common)
    settings.load_profile("quick")


def pytest_addoption(parser):
    help_text = "make longdouble a plain double, as on Windows and Apple silicon"
    parser.addoption("--plain-longdouble", action="store_true", help=help_text)
    help_text = "fail a test marked `codes` that would be skipped"
    parser.addoption("--require-codes", action="store_true", help=help_text)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    required = item.config.getoption("--require-codes") and item.get_closest_marker("codes")
    if required and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"--require-codes: {report.longrepr[-1]}"
    return report


def pytest_configure(config):
    # A few tests take most of the time, so an idle worker must take over from a busy one. This is
    # not in `addopts`, which would need xdist even for a run without it.
    if config.getoption("dist", None) == "load":
        config.option.dist = "worksteal"
    # The folder's `sitecustomize` does the same in every process that a test starts.
    if config.getoption("--plain-longdouble"):
        folder = Path(__file__).parent / "plain_longdouble"
        paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
        os.environ["PYTHONPATH"] = os.pathsep.join(paths)
        sys.path.insert(0, str(folder))  # a campaign hands this on, in the place of PYTHONPATH
        runpy.run_path(str(folder / "sitecustomize.py"))


def pytest_collection_finish():
    """Spare the garbage collector the libraries and the collected tests, which last to the end."""
    gc.freeze()


def _remembering(solve):
    """A solver that works out each distinct call once, and hands out copies."""
    solutions = {}

    def remembered(*arguments, **settings):
        key = hashlib.sha256(pickle.dumps((arguments, settings))).digest()
        if key not in solutions:
            solutions[key] = solve(*arguments, **settings)
        return copy.deepcopy(solutions[key])

    return remembered


@pytest.fixture(scope="session")
def _trial_solver():
    from reports.verification.causes import comparison

    return _remembering(comparison.solve_to_scale)


@pytest.fixture
def shared_trials(_trial_solver, monkeypatch):
    """Diagnoses of the same values share their solves. Not for a test that changes the solver."""
    monkeypatch.setattr("reports.verification.causes.comparison.solve_to_scale", _trial_solver)


SMALL = """
species = ["A", "B"]
darcy_flux = 0.12

[units]
length = "m"
time = "d"
concentration = "mg/L"

[[reaction]]
from = "A"
rate = 0.07
to = { B = 0.8 }

[[layer]]
thickness = 2
water_content = 0.2
dispersivity = 0.3
retardation = [2.5, 1.4]

[[layer]]
thickness = 3
water_content = 0.45
dispersivity = 0.5
retardation = [1.7, 1.2]

[inlet]
type = "flux"
value = { A = 1.5 }

[output]
x = { start = 0, stop = 5, count = 21 }
t = [4, 12]
"""


@pytest.fixture
def small_text():
    return SMALL


@pytest.fixture
def small():
    import cases

    return cases.loads(SMALL, name="small")


@pytest.fixture
def plumebench(tmp_path, monkeypatch):
    """Runs the command in an empty folder that holds small.toml."""
    from click.testing import CliRunner

    from plumebench.cli import main

    monkeypatch.chdir(tmp_path)
    (tmp_path / "small.toml").write_text(SMALL)

    def run(*words):
        return CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)

    return run


BLOCK = re.compile(r"^```(toml|python|console)\n(.*?)^```", re.M | re.S)
FILE_NAME = re.compile(r"# (\S+\.(?:toml|py))\n")
COMMAND = re.compile(r"^\$ plumebench (.*)", re.M)


def _blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


@pytest.fixture
def run_examples(plumebench, shared_trials, monkeypatch):
    """Runs a page's code blocks in order, in one empty folder.

    A block whose first line is "# NAME.toml" or "# NAME.py" is saved under that name. Any other
    `python` block is run, and so are the functions test_* that it defines. A `console` block holds
    commands after "$ ", and one that ends in "# exits 1" must do so.
    """
    folder = Path.cwd()
    monkeypatch.syspath_prepend(folder)

    def run(page):
        names = {}
        for language, text in _blocks(page):
            if saved := FILE_NAME.match(text):
                Path(saved[1]).write_text(text, encoding="utf-8")
            elif language == "python":
                exec(compile(text, page.name, "exec"), names)
            for line in COMMAND.findall(text):
                result = plumebench(*shlex.split(line, comments=True))
                assert result.exit_code == line.endswith("# exits 1"), result.output
        for name, function in list(names.items()):  # a warning adds a name
            if name.startswith("test_"):
                function()

    yield run
    for module in folder.glob("*.py"):  # another page may save a module of the same name
        sys.modules.pop(module.stem, None)

import os
import runpy
from pathlib import Path

for _name in (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
):  # the tests already run in several processes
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


def pytest_configure(config):
    """The folder's `sitecustomize` does the same in every process that a test starts."""
    if config.getoption("--plain-longdouble"):
        folder = Path(__file__).parent / "plain_longdouble"
        paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
        os.environ["PYTHONPATH"] = os.pathsep.join(paths)
        runpy.run_path(str(folder / "sitecustomize.py"))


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
    return lambda *words: CliRunner().invoke(
        main, [str(word) for word in words], catch_exceptions=False
    )

"""A table of a million rows, read by `verify`'s reader and by `numpy.loadtxt`."""

import numpy as np
import pytest

import cases
from reports.codes import registry
from reports.codes.options import ReadOptions
from reports.codes.result_file import ResultFile


@pytest.fixture(scope="module")
def case():
    return cases.load("problem-d")


@pytest.fixture(scope="module")
def path(tmp_path_factory, case):
    path = tmp_path_factory.mktemp("reading") / "out.csv"
    rows = np.random.default_rng(0).random((1_000_000, 3))
    np.savetxt(path, rows, "%.8e", ",", header=f"t,x,{case.species[0]}", comments="")
    return path


def test_loadtxt(timed, path):
    rows = timed("loadtxt", lambda: np.loadtxt(path, delimiter=",", skiprows=1), 3)
    assert rows.shape == (1_000_000, 3)


def test_table(timed, path, case):
    [found] = timed(
        "million rows", lambda: registry.read_file(ResultFile(path, "out"), case, ReadOptions()), 3
    )
    assert np.array_equal(found.value, np.loadtxt(path, delimiter=",", skiprows=1, usecols=2))

"""Stores, `relative=`, a fit and a diagnosis, each at a usual size and at ten times it."""

import numpy as np
import pytest

import plumebench as pb

pytestmark = pytest.mark.parametrize("factor", [1, 10])

PULSE = pb.Boundary("flux", {"Br": pb.Term(1, stop=0.5)})


def tracer(v=36, D=18, alpha=0.25, stores=1):
    """The column of docs/fitting.md. Several stores share its immobile water."""
    rates = alpha / stores * np.geomspace(1, 0.01, stores)
    immobile = [pb.Store("immobile", water_content=0.1 / stores, exchange=rate) for rate in rates]
    return pb.Case(["Br"], [pb.Layer(np.inf, 0.3, v, dispersion=D, stores=immobile)], PULSE)


def chain(velocity):
    soil = [pb.Layer(1, 0.3, velocity, dispersion=0.05, retardation=R) for R in (1.5, 2.5)]
    steps = [pb.Reaction("A", 0.4, to={"B": 0.8}), pb.Reaction("B", 0.1)]
    return pb.Case(["A", "B"], soil, pb.Boundary("flux", {"A": 1}), reactions=steps)


def test_stores(timed, factor):
    case, t = tracer(stores=10 * factor), np.geomspace(0.3, 300, 100)
    assert timed(f"stores {factor}", lambda: pb.solve(case, x=[10, 30], t=t), 5).accurate


def test_relative(timed, factor):
    """Ahead of a front, down to 1e-220 of the source."""
    layer = pb.Layer(np.inf, 0.3, 1, dispersion=0.01)
    case = pb.Case(["Br"], [layer], pb.Boundary("concentration", {"Br": 1}))
    x = np.linspace(0.1, 5.5, 100 * factor)
    solution = timed(f"relative {factor}", lambda: pb.solve(case, x=x, t=[1], relative=1e-8), 5)
    truth = pb.closed_forms.ogata_banks(x, 1, velocity=1, dispersion=0.01)
    assert np.abs(solution["Br"] / truth - 1).max() < 1e-8


def test_fit(timed, tmp_path, factor):
    t, noise = np.linspace(0.3, 3.2, 60 * factor), 0.01
    exact = pb.solve(tracer(), x=[30], t=t, quantity="flux")["Br"].ravel()
    measured = exact + np.random.default_rng(1).normal(0, noise, t.size)
    path = tmp_path / "effluent.csv"
    np.savetxt(path, np.c_[t, measured], "%.6f", ",", header="t,Br", comments="")
    free = {"v": 20, "D": 50, "alpha": (1, 0, 10)}

    def fit():
        return pb.fit(tracer, path, free=free, x=30, quantity="flux", progress=False)

    for row, true in zip(timed(f"fit {factor}", fit, 1).rows, (36, 18, 0.25), strict=True):
        assert abs(row["value"] - true) < row["upper_95"] - row["lower_95"]


def test_diagnosis(timed, factor):
    """Of a code that takes the Darcy flux for the velocity."""
    wrong = pb.solve(chain(velocity=0.3), x=np.linspace(0, 2, 100 * factor), t=[0.5, 1.5])
    study = timed(f"diagnosis {factor}", lambda: pb.verify(chain(velocity=1), wrong), 1)
    assert not study.passed
    assert study.rows[0]["causes"] == ["Darcy flux", "velocity"]

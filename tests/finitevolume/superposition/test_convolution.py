"""A long table gives what stepping through its rows gives, and what the other solver does."""

from dataclasses import replace

import numpy as np
import pytest

import finitevolume
import semianalytic
from cases import AccuracyWarning, Boundary, Layer, Store, Table, Term
from finitevolume.superposition import records

X = [0, 0.5, 2]


def rough(rows, interpolation="linear", even=False, seed=0):
    """Random values, at one row in each 0.1 of time."""
    random = np.random.default_rng(seed)
    times = np.arange(rows) / 10 if even else np.sort(random.uniform(0, rows / 10, rows))
    return Table(times.tolist(), random.random(rows).tolist(), interpolation)


def fed_by(case, table):
    """With no other input."""
    layers = [replace(layer, initial=0, production=0) for layer in case.layers]
    inlet = Boundary("flux", {"A": table})
    return replace(case, layers=layers, inlet=inlet, outlet=Boundary("zero-gradient"))


@pytest.mark.parametrize(("interpolation", "even"), [("step", True), ("linear", False)])
def test_the_estimate_covers_the_error(two_layers, interpolation, even):
    case = fed_by(two_layers, rough(60, interpolation, even))
    asked = {"x": X, "t": np.arange(70) / 10}
    found, exact = finitevolume.solve(case, **asked), semianalytic.solve(case, **asked)
    assert found.accurate
    assert (np.abs(found.concentration - exact.concentration) <= found.error_estimate + 1e-12).all()
    assert found.mass_balance.relative_error < 1e-12


@pytest.mark.parametrize("quantity", ["total", "rate", "mass"])
def test_it_adds_to_every_other_input_as_stepping_does(two_layers, monkeypatch, quantity):
    """A film with a store takes its flux from the rates, the production and the initial values."""
    store = Store("immobile", water_content=0.1, exchange=0.6, initial=0.7)
    film = Layer(1e-4, 0.3, dispersion=0.4, production=0.3, initial=0.5, stores=[store])
    inlet = Boundary("concentration", {"A": [rough(13), Term(0.4, decay=0.7)], "B": 0.2})
    value = {"B": rough(13, "step", seed=1)}
    outlet = Boundary("reservoir", value, height=0.2, flushing=0.3, initial=0.6)
    case = replace(two_layers, layers=[film, *two_layers.layers], inlet=inlet, outlet=outlet)
    asked = {"x": [5e-5, 0.5, 2], "t": [0.01, 0.4, 0.9, 1.6], "quantity": quantity, "nodes": 12}
    convolved = finitevolume.solve(case, time_tolerance=1e-9, **asked)
    monkeypatch.setattr(records, "_LEAST_ROWS", np.inf)
    stepped = finitevolume.solve(case, time_tolerance=1e-9, **asked)
    assert convolved.steps < stepped.steps
    # Some hundreds of steps of 1e-9 add up, and a slope magnifies them.
    np.testing.assert_allclose(convolved.concentration, stepped.concentration, atol=2e-6)
    for entry in ("initial", "stored", "entered", "left", "reacted"):
        found, expected = (getattr(each.mass_balance, entry) for each in (convolved, stepped))
        np.testing.assert_allclose(found, expected, atol=2e-6)


def test_ten_times_the_rows_take_few_more_steps(two_layers):
    def steps(rows):
        case = fed_by(two_layers, rough(rows, even=True))
        return finitevolume.solve(case, x=X, t=np.arange(rows) / 10, nodes=21).steps

    assert steps(2000) < 1.5 * steps(200)


def test_no_value_lacks_its_table_when_the_work_runs_out(two_layers):
    with pytest.warns(AccuracyWarning, match="ran out"):
        found = finitevolume.solve(fed_by(two_layers, rough(20)), x=X, t=[1, 2], effort=1e-5)
    assert np.isnan(found.concentration).all()

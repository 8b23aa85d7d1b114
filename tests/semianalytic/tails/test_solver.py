"""`relative=`: each value to a fraction of itself."""

import sys
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.special import erfc, log_ndtr

import cases
from cases import Boundary, Case, Layer, Reaction, Table, Term
from plumebench.cli import main
from semianalytic import solve, solve_digits

DATA = Path(__file__).parent / "data"
STEP = Boundary("concentration", {"c": 1.0})
DIFFUSION = Case(species=["c"], layers=[Layer(np.inf, 0.3, velocity=0, dispersion=1)], inlet=STEP)


def assert_relative(solution, truth, relative):
    """Within the fraction asked for, and within the estimate."""
    error = np.abs(solution.concentration - truth)
    assert solution.accurate
    assert (error <= relative * np.abs(truth)).all()
    assert (error <= solution.error_estimate + 1e-14 * np.abs(truth)).all()
    assert solution.relative_estimate.max() <= relative


@pytest.mark.filterwarnings("ignore::cases.InputWarning")
@pytest.mark.parametrize(
    "name",
    [
        "ahead-of-front",
        "short-slug",
        pytest.param("after-a-pulse", marks=pytest.mark.slow),
        pytest.param("uranium-series", marks=pytest.mark.slow),
    ],
)
def test_the_reference_tails(name):
    solution = solve(cases.load(DATA / f"{name}.toml"), relative=1e-8)
    truth = np.loadtxt(DATA / f"{name}.csv", delimiter=",", skiprows=1)[:, 2:]
    values, known = solution.concentration.reshape(truth.shape), truth != 0
    assert np.abs(values[known] / truth[known] - 1).max() < 1e-8
    assert (np.abs(values[~known]) < 1e-30).all()
    assert solution.accurate
    assert solution.relative_estimate.max() <= 1e-8
    assert ("digits" in solution.inversion) == (name == "after-a-pulse")


def test_a_first_arrival_keeps_its_digits_down_to_the_least_double():
    x = np.array([52.0, 0, 3, 20, 3])
    solution = solve(DIFFUSION, x=x, t=[1], relative=1e-10)
    assert_relative(solution, erfc(x / 2)[None, :, None], 1e-10)


def test_a_value_below_the_least_double_is_in_the_decimals():
    with pytest.warns(cases.InputWarning, match="1 of 2 values .* x = 100"):
        solution = solve(DIFFUSION, x=[1, 100], t=[1], relative=1e-8)
    assert solution["c"][0, 1] == 0
    assert solution.error_estimate[0, 1, 0] > 0
    exact = 2 * Decimal(log_ndtr(-50 * np.sqrt(2))).exp()
    assert abs(solution.decimals[0, 1, 0] / exact - 1) < 1e-10


def test_a_source_that_has_all_but_died_is_resolved_at_its_own_end():
    case = replace(DIFFUSION, inlet=Boundary("concentration", {"c": Term(1.0, decay=1.0)}))
    t = np.array([1.0, 50, 300])
    assert_relative(solve(case, x=[0], t=t, relative=1e-9), np.exp(-t)[:, None, None], 1e-9)


def test_a_steady_state_far_down_a_decay():
    case = replace(DIFFUSION, reactions=[Reaction("c", rate=1.0)])
    x = np.array([1.0, 100, 400])
    assert_relative(solve(case, x=x, t=[np.inf], relative=1e-9), np.exp(-x)[None, :, None], 1e-9)


@pytest.mark.parametrize("quantity", ["resident", "rate"])
def test_zeros_that_the_case_implies_are_exact(quantity):
    late = Table([0, 5, 6], [0, 1, 0], interpolation="step")
    case = Case(
        species=["A", "B", "unfed"],
        layers=[Layer(1, 0.3, velocity=0.5, dispersion=0.2)],
        reactions=[Reaction("A", rate=0.1, to={"B": 1})],
        inlet=Boundary("concentration" if quantity == "resident" else "flux", {"A": late}),
    )
    solution = solve(case, x=[0, 0.5], t=[0, 4, 8, np.inf], quantity=quantity, relative=1e-8)
    zero = np.ones(solution.concentration.shape, dtype=bool)
    zero[2, 1, :2] = False
    assert ((solution.concentration == 0) == zero).all()
    assert (solution.relative_estimate[zero] == 0).all()
    assert "digits" not in solution.inversion


@pytest.mark.slow
def test_a_cycle_falls_back_on_more_digits():
    case = Case(
        species=["A", "B"],
        layers=[Layer(np.inf, 0.3, velocity=0, dispersion=1)],
        reactions=[Reaction("A", rate=1, to={"B": 1}), Reaction("B", rate=2, to={"A": 1})],
        inlet=Boundary("concentration", {"A": 2.0, "B": 1.0}),  # in equilibrium, so nothing reacts
    )
    x = np.array([1.0, 12, 25])
    solution = solve(case, x=x, t=[1], relative=1e-8)
    assert_relative(solution, np.outer(erfc(x / 2), [2, 1])[None], 1e-8)
    assert solution.inversion == "auto, digits"


def test_without_more_digits_an_unresolved_value_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "flint", None)  # as if it were not installed
    with pytest.warns(cases.AccuracyWarning, match="cannot be resolved.*'digits' extra"):
        solution = solve(cases.load(DATA / "after-a-pulse.toml"), x=[0, 3], t=[30], relative=1e-8)
    assert not solution.accurate
    assert (solution.relative_estimate[0, 0] > 1e-8).all()
    assert (solution.relative_estimate[0, 1] < 1e-8).all()


def test_a_fraction_beyond_the_contour_is_met_by_more_digits():
    solution = solve(DIFFUSION, x=[9], t=[1], relative=1e-15)
    truth = solve_digits(DIFFUSION, 40, x=[9], t=[1]).concentration
    assert_relative(solution, truth, 1e-15)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"relative": 0}, "relative"),
        ({"relative": 1e-20}, "at least 1e-15"),
        ({"relative": 1e-8, "inversion": "talbot"}, "no method or order"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(cases.InputError, match=message):
        solve(DIFFUSION, x=[1], t=[1], **settings)


def test_the_command_writes_a_relative_estimate():
    result = CliRunner().invoke(
        main, ["solve", str(DATA / "short-slug.toml"), "--relative", "1e-8"]
    )
    heading, *rows = result.stdout.splitlines()
    assert result.exit_code == 0
    assert heading == "t,x,c,relative_estimate"
    assert all(1e-16 < float(row.split(",")[-1]) <= 1e-8 for row in rows)


def test_the_total_mass_is_exactly_zero_at_an_end_held_at_zero():
    layers = [Layer(1, 0.3, velocity=0, dispersion=1)]
    case = replace(DIFFUSION, layers=layers, outlet=Boundary("concentration", {}))
    solution = solve(case, x=[0.5, 1], t=[1, np.inf], quantity="total", relative=1e-8)
    assert not solution["c"][:, 1].any()
    assert not solution.relative_estimate[:, 1].any()


@pytest.mark.parametrize("velocity", [1e-3, -1e-3])
@pytest.mark.parametrize("rate", [1e-9, 1e-10])
def test_a_slow_decay_keeps_its_digits_beside_a_flow(velocity, rate):
    """Both ends set a gradient, so the layers' small sinks alone fix the level."""
    layers = [Layer(0.3, 0.3, velocity, 1), Layer(0.7, 0.3, velocity, 0.37)]
    inlet = Boundary("robin", {"c": 1.0}, a=0, b=1)
    case = Case(["c"], layers, inlet, reactions=[Reaction("c", rate=rate)])
    t = np.array([50, 5e4]) / rate
    truth = solve_digits(case, 20, x=[0.5], t=t).concentration
    assert_relative(solve(case, x=[0.5], t=t, relative=1e-10), truth, 1e-10)

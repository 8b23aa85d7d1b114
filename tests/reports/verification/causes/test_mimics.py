"""A correct coarse code, and mistakes that look like another, get no wrong cause."""

from dataclasses import replace

import numpy as np
import pytest

import reports
import semianalytic
from cases import Boundary, Case, Layer, Reaction, Store
from reports.verification.causes.comparison import mean_over_steps

V, D, R, RATE, LENGTH, CELLS = 1.0, 0.1, 2.0, 0.1, 3.0, 60
CASE = Case(
    species=["c"],
    layers=[Layer(LENGTH, 0.3, velocity=V, dispersion=D, retardation=R)],
    inlet=Boundary("concentration", {"c": 1.0}),
    reactions=[Reaction("c", rate=RATE)],
)
PROFILES = np.linspace(0, LENGTH, 16), np.array([2.0, 4.0])
CURVE = np.array([2.0]), np.arange(1, 21) / 2


def stepped(x, t, step, implicit):
    """Central differences, with forward or backward steps."""
    h, unit = LENGTH / CELLS, np.eye(CELLS + 1)
    before, after = np.eye(CELLS + 1, k=-1), np.eye(CELLS + 1, k=1)
    after[-1, -2] = 1
    change = (D * (before - 2 * unit + after) / h**2 - V * (after - before) / (2 * h)) / R
    change -= RATE / R * unit
    change[0] = 0
    one = np.linalg.inv(unit - step * change) if implicit else unit + step * change
    states = [np.linalg.matrix_power(one, round(time / step))[:, 0] for time in t]
    return np.array([np.interp(x, h * np.arange(CELLS + 1), c) for c in states])[..., None]


def exact(x, t, case=CASE, **changes):
    case = replace(case, layers=[replace(case.layers[0], **changes)])
    return semianalytic.solve(case, x=x, t=t).concentration


def diagnosed(where, values, case=CASE):
    return reports.verify(case, (*where, values)).rows[0]


def test_the_mean_over_steps_is_backward_eulers_decay():
    """c' = -c gives (1 + dt)^(-t / dt). Gauss's rule of four points leaves under 1e-6."""
    t = np.array([0, 0.5, 2, np.inf])
    times, weights = mean_over_steps(t, 0.1)
    assert (weights * np.exp(-times)).sum(axis=0) == pytest.approx(1.1 ** (-t / 0.1), abs=1e-6)


@pytest.mark.slow
def test_backward_steps_beside_a_concentration_inlet_are_numerical_dispersion():
    row = diagnosed(PROFILES, stepped(*PROFILES, 0.1, implicit=True))
    assert row["cause"] == "numerical dispersion"
    assert "backward time steps of about 0.1" in row["explanation"]
    assert row["extra_dispersion"] == pytest.approx(V**2 * 0.1 / (2 * R), rel=0.1)


@pytest.mark.slow
def test_a_shift_in_a_code_with_forward_steps_is_not_taken_for_a_velocity():
    x, t = CURVE
    row = diagnosed(CURVE, stepped(x - 0.2, t, 0.0125, implicit=False))
    assert "position shift" in row["causes"]


@pytest.mark.slow
def test_two_wrong_coefficients_are_not_taken_for_a_time_shift():
    unbounded = [replace(CASE.layers[0], thickness=np.inf)]
    case = replace(CASE, layers=unbounded, inlet=Boundary("flux", {"c": 1.0}), outlet=None)
    row = diagnosed(CURVE, exact(*CURVE, case, retardation=2.4, dispersion=0.06), case)
    assert (row["cause"], row["causes"]) == (None, [])


@pytest.mark.slow
def test_pore_volumes_are_not_taken_for_a_retardation():
    x, t = CURVE
    row = diagnosed((x, t * V / LENGTH), exact(x, t))
    assert set(row["causes"]) == {"time unit", "retardation"}
    assert "times look like pore volumes" in row["explanation"]


@pytest.mark.slow
def test_stores_that_are_left_out_are_said_to_be():
    stores = [Store("immobile", water_content=0.1, exchange=0.2)]
    case = replace(CASE, layers=[replace(CASE.layers[0], stores=stores)])
    assert "stores were left out" in diagnosed(PROFILES, exact(*PROFILES), case)["explanation"]


def test_a_file_of_zeros_gets_no_cause():
    row = diagnosed(CURVE, 0 * exact(*CURVE))
    assert (row["cause"], row["causes"]) == (None, [])
    assert row["explanation"].startswith("Every value is 0")

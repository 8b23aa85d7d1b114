from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import BDF
from scipy.integrate._ivp.bdf import change_D

import finitevolume
from cases import Boundary
from finitevolume.assembly.system import System
from finitevolume.grid.uniform import uniform
from finitevolume.stepping import newton


def test_the_step_solves_its_system_with_given_values_and_totals(two_layers, domain_of):
    """x = c f(y + x) - h"""
    domain = domain_of(replace(two_layers, inlet=Boundary("concentration", {"A": 1.5})))
    system = System(domain, uniform(domain.model.thickness, 9), integrals=True)
    step, data = newton.NewtonStep(system, 1.5), np.array([[1.5, 0.2], [0.3, 0.4]])
    y, history = np.random.default_rng(0).random((2, system.initial_state().size))
    for factor in (0.3, 0.3, 0.7):
        state, x = step(data, y, factor, history)
        np.testing.assert_allclose(state, y + x, rtol=0, atol=1e-14)
        np.testing.assert_allclose(factor * system.rate(state, data) - x, history, atol=1e-12)


@pytest.mark.parametrize("order", range(1, 6))
def test_differences_are_rescaled_as_scipy_does(order):
    own = np.random.default_rng(0).random((8, 3))
    theirs = own.copy()
    newton._rescale(own, order, 1.7)
    change_D(theirs, order, 1.7)
    np.testing.assert_allclose(own, theirs, rtol=1e-13)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_step_that_is_not_finite_is_never_accepted(value):
    solver = BDF(lambda t, y: -y, 1.0, [1.0, 0.5], 2.0)
    newton.install(solver, lambda t, y, *_: (y + value, np.full(2, value)))
    with np.errstate(invalid="ignore"):
        assert solver.step() == BDF.TOO_SMALL_STEP
    assert solver.y.tolist() == [1.0, 0.5]


def test_the_banded_hooks_work_and_so_does_the_fallback(small, monkeypatch):
    changed = "SciPy's BDF has changed: results stay right, but finite volumes lose their speed"
    assert newton.hooks_work(), changed
    fast = finitevolume.solve(small, nodes=101)
    monkeypatch.setattr(newton, "hooks_work", lambda: False)
    monkeypatch.delattr(newton, "install")
    plain = finitevolume.solve(small, nodes=101)
    assert np.abs(plain.concentration - fast.concentration).max() < 1e-7

from dataclasses import replace

import numpy as np

import finitevolume
from cases import Boundary
from finitevolume.assembly.system import System
from finitevolume.grid.uniform import uniform
from finitevolume.stepping import newton


def test_the_step_solves_its_system_with_given_values_and_totals(two_layers, domain_of):
    """(I - c J) x = b"""
    domain = domain_of(replace(two_layers, inlet=Boundary("concentration", {"A": 1.5})))
    system = System(domain, uniform(domain.model.thickness, 9), integrals=True)
    step, jacobian = newton.NewtonStep(system, 1.5), system.jacobian()
    right = np.random.default_rng(0).random(jacobian.shape[0])
    for factor in (0.3, 0.3, 0.7):
        x = step(factor, right.copy())
        np.testing.assert_allclose(x - factor * (jacobian @ x), right, atol=1e-12)


def test_the_banded_hooks_work_and_so_does_the_fallback(small, monkeypatch):
    changed = "SciPy's BDF has changed: results stay right, but finite volumes lose their speed"
    assert newton.hooks_work(), changed
    fast = finitevolume.solve(small, nodes=101)
    monkeypatch.setattr(newton, "hooks_work", lambda: False)
    monkeypatch.delattr(newton, "install")
    plain = finitevolume.solve(small, nodes=101)
    assert np.abs(plain.concentration - fast.concentration).max() < 1e-7

"""With constant data the equations are  y' = J y + f,  which a matrix exponential solves."""

import numpy as np
import pytest
from scipy.linalg import expm

from finitevolume.assembly.system import System
from finitevolume.grid.uniform import uniform
from finitevolume.stepping.bdf import Stepper, StepTolerance
from finitevolume.stepping.budget import Budget, SteppingError
from finitevolume.stepping.steady import steady_state

DATA = np.array([[1.5, 0.4], [0.3, 0.8]])
TIMES = np.array([0.3, 2.0])


@pytest.fixture
def system(two_layers, domain_of):
    return System(domain_of(two_layers), uniform(two_layers.coefficients.thickness, 9))


def exact_state(system, time):
    start = np.append(system.initial, np.zeros(system.total_count))
    augmented = np.zeros((start.size + 1, start.size + 1))
    augmented[:-1, :-1] = system.jacobian().toarray()
    augmented[:-1, -1] = system.rate(0 * start, DATA)
    return (expm(time * augmented) @ np.append(start, 1))[:-1]


def test_the_state_and_its_rate_follow_the_exponential(system):
    """The errors of some 200 steps of 1e-9 add up, and a rate divides them by a step."""
    stepper = Stepper(system, StepTolerance(1e-9, 1.0), Budget(), TIMES[-1])
    for time in TIMES:
        stepper.advance(time)
        exact = exact_state(system, time)
        np.testing.assert_allclose(stepper.state, exact, rtol=0, atol=2e-7)
        rates = system.rate(exact, DATA)[: system.size]
        np.testing.assert_allclose(stepper.rates(), rates, rtol=0, atol=1e-5)


def test_the_steady_state_is_the_limit(system):
    steady = steady_state(system, StepTolerance(1e-9, 1.0), Budget())
    np.testing.assert_allclose(steady, exact_state(system, 500)[: system.size], rtol=1e-10)


def test_the_stepping_stops_when_the_work_runs_out(system):
    with pytest.raises(SteppingError, match="ran out"):
        Stepper(system, StepTolerance(1e-9, 1.0), Budget(limit=1e4), 2.0).advance(2.0)

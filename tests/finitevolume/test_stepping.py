"""With constant data the equations are  y' = J y + f,  which a matrix exponential solves."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from cases import Boundary, Store, Table, Term
from finitevolume.assembly import System
from finitevolume.grid import uniform
from finitevolume.sampling import ends_with_curved_values
from finitevolume.steady import fading_time, steady_state
from finitevolume.stepping import Budget, Forcing, Stepper, SteppingError, StepTolerance
from finitevolume.stores import BlockGrid

DATA = np.array([[1.5, 0.4], [0.3, 0.8]])
TIMES = np.array([0.3, 2.0])


@pytest.fixture
def system(two_layers, domain_of):
    return System(domain_of(two_layers), uniform(two_layers.coefficients.thickness, 9))


def exact_state(system, time):
    start = system.initial_state()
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


def test_a_block_too_wide_for_a_band_follows_the_exponential(two_layers, domain_of):
    """Three cells of nine terms make 54 unknowns at a node. The tolerance is as above."""
    beads = Store("sphere", water_content=0.15, size=0.3, diffusion=0.004, initial=0.3)
    layers = [replace(two_layers.layers[0], stores=[beads]), two_layers.layers[1]]
    grid = replace(uniform(np.array([1.2, 0.8]), 3), blocks=BlockGrid(fastest=1.0))
    system = System(domain_of(replace(two_layers, layers=layers)), grid)
    stepper = Stepper(system, StepTolerance(1e-9, 1.0), Budget(), 0.3)
    stepper.advance(0.3)
    np.testing.assert_allclose(stepper.state, exact_state(system, 0.3), rtol=0, atol=2e-7)


def test_an_interruption_within_a_step_reaches_the_caller(system, monkeypatch):
    stepper = Stepper(system, StepTolerance(1e-9, 1.0), Budget(), 2.0)

    def interrupted(state, data):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(system, "rate", interrupted)
    with pytest.raises(KeyboardInterrupt):
        stepper.advance(2.0)


def test_the_steady_state_is_the_limit(system):
    steady = steady_state(system, StepTolerance(1e-9, 1.0), Budget())
    np.testing.assert_allclose(steady, exact_state(system, 500)[: system.size], rtol=1e-10)


def test_the_stepping_stops_when_the_work_runs_out(system):
    with pytest.raises(SteppingError, match="ran out"):
        Stepper(system, StepTolerance(1e-9, 1.0), Budget(limit=1e4), 2.0).advance(2.0)


# Between two switches, the forcing is  gain g(t)  for each end and species.

WAVE = Term(1.3, power=2, decay=0.4, omega=-2.5, phase=0.7, start=0.5, stop=3)
STEP = Term(0.8, phase=0.3, start=1, stop=2)
RAMPS = Table([0.25, 1.5, 2.5], [0.2, 1.9, 0.6])
STAIRS = Table([0.75, 2.25], [1.1, 0.3], "step")


@pytest.fixture
def domain(two_layers, domain_of):
    inlet = Boundary("flux", {"A": [WAVE, STEP], "B": RAMPS})
    outlet = Boundary("concentration", {"B": [STAIRS, WAVE]})
    return domain_of(replace(two_layers, inlet=inlet, outlet=outlet))


def data_at(t):
    """The gain of a flux inlet is the velocity."""
    return [[0.48 * (WAVE(t) + STEP(t)), 0.48 * RAMPS(t)], [0, STAIRS(t) + WAVE(t)]]


def test_the_forcing_follows_the_signals_up_to_each_switch(domain):
    starts = domain.switches(5.0)
    assert starts.size == 10
    for start, length in zip(starts, np.diff([*starts, 5.0]), strict=True):
        for elapsed in (0.3 * length, length):
            found = Forcing(domain, start)(elapsed)
            np.testing.assert_allclose(found, data_at(start + elapsed), atol=1e-14)


def test_it_begins_with_the_value_after_the_jump(domain):
    for start in domain.switches(5.0):
        np.testing.assert_allclose(Forcing(domain, start)(0.0), data_at(start + 1e-12), atol=1e-10)


def test_the_fastest_rate_counts_only_active_terms(domain):
    assert [Forcing(domain, start).fastest for start in (0, 0.5, 3)] == [0, 2.9, 0]


def test_only_a_given_concentration_counts_as_curved(domain):
    assert ends_with_curved_values(domain).tolist() == [False, True]


@pytest.mark.parametrize("power", [0, 3, 8])
def test_a_decaying_source_has_faded_by_the_fading_time(two_layers, domain_of, power):
    term = Term(1.3, power=power, decay=0.4, start=2)
    domain = domain_of(replace(two_layers, inlet=Boundary("flux", {"A": term})))
    assert 0 < term(fading_time(domain)) < 1e-18 * term.largest(np.inf)

"""Between two switches, the forcing is  gain g(t)  for each end and species."""

from dataclasses import replace

import numpy as np
import pytest

from cases import Boundary, Table, Term
from finitevolume.assembly.forcing import Forcing, curved_values, fading_time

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
    assert curved_values(domain).tolist() == [False, True]


@pytest.mark.parametrize("power", [0, 3, 8])
def test_a_decaying_source_has_faded_by_the_fading_time(two_layers, domain_of, power):
    term = Term(1.3, power=power, decay=0.4, start=2)
    domain = domain_of(replace(two_layers, inlet=Boundary("flux", {"A": term})))
    assert 0 < term(fading_time(domain)) < 1e-18 * term.largest(np.inf)

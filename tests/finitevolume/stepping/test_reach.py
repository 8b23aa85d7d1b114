"""Steps over the part of a column that the plume has reached give the whole column's values."""

from dataclasses import replace

import numpy as np
import pytest

from cases import Boundary, Case, Impulse, Layer, Reaction, Store, Term
from finitevolume.assembly.system import System
from finitevolume.grid.uniform import uniform
from finitevolume.stepping import reach
from finitevolume.stepping.bdf import StepTolerance, integrate
from finitevolume.stepping.budget import Budget

NODES = 241
TIMES = np.array([0.02, 0.5, 4.0])
IMMOBILE = Store("immobile", water_content=0.1, exchange=0.6)
SLAB = Store("slab", water_content=0.1, size=0.05, diffusion=0.02)
FED = Boundary("flux", {"A": 1.5})


def column(first=None, last=None, inlet=FED, outlet=None):
    """`first` and `last` are further properties of those layers."""
    layers = [
        Layer(thickness, 0.3, velocity=0.7, dispersion=0.02, **own or {})
        for thickness, own in ((1.2, first), (0.8, None), (2.0, last))
    ]
    reactions = [Reaction("A", rate=0.8, to={"B": 0.6})]
    return Case(species=["A", "B"], layers=layers, reactions=reactions, inlet=inlet, outlet=outlet)


CLEAN_AHEAD = {
    "a flux inlet": column(),
    "given values": column(
        inlet=Boundary("concentration", {"A": [Term(1.5, stop=0.3)]}),
        outlet=Boundary("concentration"),
    ),
    "a late impulse": column(inlet=Boundary("flux", {"A": [Impulse(0.2, start=0.01)]})),
    "stores": column({"stores": [IMMOBILE, SLAB]}, {"stores": [IMMOBILE]}),
    "a full store": column({"stores": [replace(IMMOBILE, initial=0.4)]}, inlet=Boundary()),
    "production": column({"production": 0.3}, inlet=Boundary()),
}
FED_AHEAD = {
    "water": column(last={"initial": 0.4}),
    "a store": column(last={"stores": [replace(IMMOBILE, initial=0.4)]}),
    "production": column(last={"production": 0.3}),
    "the outlet": column(outlet=Boundary("concentration", {"B": [Term(0.4, start=0.3)]})),
    "growth": column(last={"reactions": [Reaction("A", rate=-0.5)]}),
}


@pytest.fixture
def stepped(domain_of, monkeypatch):
    """The nodes in use at each time, once the result is seen to be that of the whole column."""

    def run(system, least_gain):
        monkeypatch.setattr(reach, "_LEAST_GAIN", least_gain)
        monkeypatch.setattr(reach, "MANY_NODES", 2)
        budget = Budget()
        instants = list(integrate(system, TIMES, StepTolerance(1e-4, 1.5, relaxed=True), budget))
        nodes = [instant.reach.system.grid.nodes for instant in instants]
        return np.array([instant.state for instant in instants]), budget.steps, nodes

    def compared(case):
        domain = domain_of(case)
        grid = uniform(domain.model.thickness, NODES)
        system = System(domain, grid, integrals=True, store_integrals=True)
        whole, whole_steps, whole_nodes = run(system, system.unknowns)
        states, steps, nodes = run(system, 1)
        assert (steps, whole_nodes) == (whole_steps, [NODES] * TIMES.size)
        np.testing.assert_allclose(states, whole, rtol=1e-10, atol=1e-12)  # rounding
        return nodes

    return compared


@pytest.mark.parametrize("name", CLEAN_AHEAD)
def test_the_reach_grows_with_the_plume(stepped, name):
    first, _, last = stepped(CLEAN_AHEAD[name])
    assert first < NODES == last


@pytest.mark.parametrize("name", FED_AHEAD)
def test_whatever_lies_ahead_of_the_plume_is_within_reach(stepped, name):
    assert stepped(FED_AHEAD[name]) == [NODES] * TIMES.size


def test_many_species_do_not_make_the_reach_creep(domain_of):
    """Each widening sets up new equations, which on few nodes are also the slow kind to solve."""
    species = [f"c{number}" for number in range(50)]
    inlet = Boundary("flux", dict.fromkeys(species, 1.5))
    domain = domain_of(Case(species, [Layer(1, 0.3, 0.7, 0.02)], inlet))
    whole = System(domain, uniform(domain.model.thickness, 601))
    assert reach.Reach.beyond(whole, 1).system.grid.nodes > 200


@pytest.mark.parametrize(("nodes", "counts"), [(2, [1]), (4, [3]), (5, [3, 1]), (11, [3, 2, 5])])
def test_the_first_nodes_of_a_grid_may_end_on_an_interface(nodes, counts):
    assert uniform(np.array([1.2, 0.8, 2.0]), 11).first(nodes).counts.tolist() == counts

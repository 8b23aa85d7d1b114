"""Stores, reservoirs, impulses and partitioning: their arrays, their files and their refusals."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cases
from cases import Boundary, Case, Impulse, InputError, Layer, Output, Range, Reaction, Store

M = np.array([[-0.5, 0], [0.4, -0.1]])
IMMOBILE = Store("immobile", water_content=0.1, exchange=[0.7, 0.9], retardation=[2, 3])
SORPTION = Store("sorption", bulk_density=1.5, kd=[2, 4], rate={"A": 0.3, "B": 0.6})
SLAB = Store("slab", water_content=0.2, size=0.05, diffusion=[3, 4], bulk_density=0.8, kd=[0.5, 1])
ROCK = Store("matrix", porosity=0.02, area=50, diffusion=7, bulk_density=2.6, kd={"B": 0.1})


def case_with(*stores, decay_phase="dissolved", **keys):
    layer = Layer(2, 0.3, 0.5, dispersion=0.2, retardation=[5, 6], stores=stores, **keys)
    return Case(["A", "B"], [layer], Boundary("flux"), matrix=M.tolist(), decay_phase=decay_phase)


def arrays_of(store, **keys):
    return case_with(store, **keys).coefficients.stores_in(0)[0]


@pytest.mark.parametrize(
    ("store", "capacity", "retardation", "exchange", "diffusion"),
    [
        (IMMOBILE, [0.1, 0.1], [2, 3], [0.7, 0.9], None),
        (SORPTION, [3, 6], [1, 1], [0.3, 0.6], None),
        (SLAB, [0.2, 0.2], [3, 5], None, [3, 4]),  # R = 1 + 0.8 kd / 0.2
        (ROCK, [1, 1], [1, 14], None, [7, 7]),  # R = 1 + 2.6 kd / 0.02
    ],
)
def test_the_arrays_of_each_type(store, capacity, retardation, exchange, diffusion):
    found = arrays_of(store)
    assert found.capacity == pytest.approx(capacity)
    assert found.retardation == pytest.approx(retardation)
    assert np.asarray(found.exchange).tolist() == exchange
    assert np.asarray(found.diffusion).tolist() == diffusion


@pytest.mark.parametrize(
    ("store", "decay_phase", "matrix"),
    [
        (IMMOBILE, "dissolved", M),
        (IMMOBILE, "total", [[-1, 0], [0.8, -0.3]]),  # by its own R, and not the layer's
        (replace(IMMOBILE, reactions=[]), "total", 0),
        (SORPTION, "dissolved", 0),
        (SORPTION, "total", M),
        (replace(SORPTION, reactions=[Reaction("B", rate=2)]), "dissolved", [[0, 0], [0, -2]]),
    ],
)
def test_reactions_follow_the_decay_phase(store, decay_phase, matrix):
    assert_allclose(arrays_of(store, decay_phase=decay_phase).matrix, matrix)


def test_a_store_inherits_from_its_layer_and_not_from_the_case():
    found = arrays_of(IMMOBILE, initial={"B": 4}, reactions=[Reaction("A", rate=3)])
    assert (found.initial.tolist(), found.matrix.tolist()) == ([0, 4], [[-3, 0], [0, 0]])


def test_a_nested_store_inherits_from_the_store_that_holds_it():
    outer = replace(SLAB, initial={"A": 8}, matrix=[[-2, 0], [0, -7]], stores=[SORPTION])
    (inner,) = arrays_of(outer, initial=4, decay_phase="total").stores
    assert (inner.initial.tolist(), inner.matrix.tolist()) == ([8, 0], [[-2, 0], [0, -7]])


def test_what_a_store_or_a_reservoir_holds_or_makes_is_fed():
    inert = replace(case_with(), matrix=None)
    holding = replace(IMMOBILE, initial={"A": 2})
    making = replace(holding, reactions=[Reaction("A", rate=2, to={"B": 0.5})])

    def fed(store):
        return replace(case_with(store), matrix=None).coefficients.fed().tolist()

    assert (fed(IMMOBILE), fed(holding), fed(making)) == ([0, 0], [1, 0], [1, 1])
    for end in (
        Boundary("reservoir", height=2, initial={"B": 3}),
        Boundary("reservoir", {"B": Impulse(3, start=5)}, height=2),
    ):
        assert replace(inert, outlet=end).coefficients.fed().tolist() == [0, 1]


def test_a_subset_of_the_species_reaches_nested_stores_and_reservoirs():
    case = case_with(replace(SLAB, stores=[SORPTION]))
    case = replace(case, outlet=Boundary("reservoir", height=2, flushing=[3, 4]))
    model = case.coefficients.with_species(np.array([1]))
    slab, sorption = model.all_stores()
    assert (slab.diffusion.tolist(), slab.matrix.tolist()) == ([4], [[-0.1]])
    assert (sorption.capacity.tolist(), model.outlet.reservoir.flushing.tolist()) == ([6], [4])


def test_partitioning_multiplies_r_d_and_the_columns_of_m():
    model = case_with(IMMOBILE, partition={"A": 10}, initial=3).coefficients
    assert_allclose(model.retardation, [[50, 6]])
    assert_allclose(model.dispersion, [[2, 0.2]])
    assert_allclose(model.matrix, [[[-5, 0], [4, -0.1]]])
    assert (model.velocity.tolist(), model.initial.tolist()) == ([0.5], [[3, 3]])
    assert_allclose(model.stores_in(0)[0].matrix, M)


def test_a_logarithmic_range_has_both_ends():
    times = replace(case_with(), output=Output(t=Range(0.3, 300, 4, "log"))).times()
    assert times == pytest.approx([0.3, 3, 30, 300])
    assert times[[0, -1]].tolist() == [0.3, 300]


def test_everything_survives_writing():
    reacting = replace(SORPTION, name='"odd" name', reactions=[Reaction("A", rate=2, to={"B": 1})])
    outer = replace(SLAB, exchange=0, initial=0, reactions=[], stores=[reacting, SORPTION])
    first = case_with(outer, IMMOBILE, ROCK, partition=[2, 3], reactions=[])
    case = replace(
        first,
        layers=[*first.layers, *case_with().layers, *case_with(SORPTION).layers],
        inlet=Boundary("reservoir", {"A": [2, Impulse(3), Impulse(-4, 5)]}, height=2, reactions=[]),
        outlet=Boundary("reservoir", height=3, flushing={"B": 2}, initial=[1, 2], matrix=M),
        output=Output(Range(0, 6, 3), Range(1, 100, 3, "log")),
    )
    assert cases.loads(cases.dumps(case)) == case == pickle.loads(pickle.dumps(case))


TEXT = """
species = ["A", "B"]
darcy_flux = 0.1
{inlet}
[[layer]]
thickness = 2
water_content = 0.3
dispersion = 0.2
{rest}
"""
WATER = "type = 'immobile'; water_content = 0.1; exchange = 2"
BLOCKS = "type = 'sphere'; water_content = 0.1; size = 2; diffusion = 3"
MATRIX = "type = 'matrix'; porosity = 0.1; area = 2; diffusion = 3"
SITES = "type = 'sorption'; bulk_density = 2; kd = 3; rate = 4"


def refusal(rest="", inlet="type = 'flux'"):
    with pytest.raises(InputError) as raised:
        cases.loads(TEXT.format(inlet=f"[inlet]\n{inlet}", rest=rest).replace("; ", "\n"))
    return str(raised.value)


@pytest.mark.parametrize(
    ("store", "message"),
    [
        (WATER.replace("= 2", "= -2"), "exchange must not be negative, got -2"),
        (WATER.replace("= 2", "= nan"), "exchange must be finite"),
        (WATER.replace("= 2", "= [2, 3, 4]"), "exchange needs one value for each of the 2"),
        (WATER.replace("= 2", "= { A = 2 }"), "exchange has no default, and no value for 'B'"),
        (WATER.replace("= 2", "= { A = 2, C = 3 }"), "exchange: unknown species 'C'"),
        (WATER.replace("0.1", "35"), "water_content must be in (0, 1], got 35"),
        (WATER.replace("; exchange = 2", ""), "exchange is missing"),
        (WATER.replace("exchange", "exchang"), "did you mean 'exchange'"),
        (WATER.replace("immobile", "imobile"), "did you mean 'immobile'"),
        (WATER.replace("type = 'immobile'; ", ""), "type is missing"),
        (f"{WATER}; size = 2", "size does not belong to type 'immobile'"),
        (f"{WATER}; retardation = 2; kd = 3", "not both"),
        (f"{WATER}; bulk_density = 2; kd = -3", "the retardation, 1 + bulk_density * kd"),
        (f"{WATER}; name = ' '", "name must not be blank"),
        (f"{WATER}; name = 3", "name must be text"),
        (f"{WATER}; matrix = [[2]]", "matrix must be 2 by 2"),
        (BLOCKS.replace("size = 2", "size = 0"), "size must be positive"),
        (BLOCKS.replace("= 3", "= 0"), "diffusion must be positive"),
        (MATRIX.replace("0.1", "0"), "porosity must be in (0, 1]"),
        (MATRIX.replace("= 2", "= -2"), "area must be positive"),
        (SITES.replace("= 3", "= -3"), "kd must not be negative"),
        (SITES.replace("= 4", "= -4"), "rate must not be negative"),
        (f"{SITES}; retardation = 2", "retardation does not belong to type 'sorption'"),
        (f"{MATRIX}; [[layer.store.store]]; {SITES}", "store does not belong to type 'matrix'"),
        (f"{BLOCKS}; [[layer.store.store]]; {WATER}", "must have type 'sorption', got 'immobile'"),
    ],
)
def test_a_bad_store_is_refused_by_name(store, message):
    said = refusal(f"[[layer.store]]; {SITES}; [[layer.store]]; {store}")
    assert said.startswith("layer 1: store 2: ")
    assert message in said


@pytest.mark.parametrize(
    ("inlet", "message"),
    [
        ("type = 'reservoir'", "needs height"),
        ("type = 'resevoir'; height = 2", "did you mean 'reservoir'"),
        ("type = 'reservoir'; height = 0", "height must be positive"),
        ("type = 'reservoir'; height = 2; flushing = -3", "flushing must not be negative"),
        ("type = 'reservoir'; height = 2; initial = { C = 3 }", "unknown species 'C'"),
        ("type = 'reservoir'; height = 2; a = 3", "a belongs to type 'robin'"),
        ("type = 'flux'; height = 2", "height belongs to type 'reservoir'"),
        ("type = 'flux'; value = { A = { impulse = inf } }", "impulse must be finite"),
        ("type = 'flux'; value = { A = { impulse = 2, start = -3 } }", "start must not be neg"),
        ("type = 'flux'; value = { A = { impulse = 2, stop = 3 } }", "unknown key 'stop'"),
        ("type = 'flux'; value = { A = { impuls = 2 } }", "did you mean 'impulse'"),
    ],
)
def test_a_bad_reservoir_or_impulse_is_refused_by_name(inlet, message):
    said = refusal(inlet=inlet)
    assert said.startswith("inlet: ")
    assert message in said


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("partition = 0", "layer 1: partition must be positive"),
        (f"[[layer.store]]; {WATER}; name = 'w'\n" * 2, "two stores have the name 'w'"),
        ("[output]; t = { start = 0, stop = 9, count = 3, spacing = 'log' }", "start must be pos"),
        ("[output]; t = { start = 1, stop = 9, count = 3, spacing = 'logs' }", "mean 'log'"),
    ],
)
def test_other_bad_values_are_refused_by_name(rest, message):
    assert message in refusal(rest)

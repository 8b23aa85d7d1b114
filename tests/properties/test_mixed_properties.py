"""The properties hold with stores, reservoirs, impulses and partitioning, and catch faults."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import cases
import semianalytic
from cases import strategies
from reports.campaign.checks import properties
from reports.campaign.checks.properties import MIXED_CONTROL, MIXED_PROPERTIES, properties_of
from reports.campaign.checks.subject import UNTESTED, Finding, Subject
from reports.derived_cases import rescaled, with_each_end, with_each_reservoir, with_each_store

ALL = properties_of("mixed")
ON_MIXED = [name for name in ALL if name != "routes agree"]  # one route takes stores
CONTROL = cases.loads(MIXED_CONTROL)
EVERYTHING = cases.loads("""
species = ["A", "B"]
darcy_flux = 0.2
decay_phase = "total"
reaction = [{ from = "A", rate = 0.3, to = { B = 0.7 } }]
output = { x = [0, 0.5, 0.8, 2.2], t = [3] }

[[layer]]
thickness = 0.8
water_content = 0.25
dispersion = [0.3, 0.4]
partition = [1.3, 0.8]
store = [
    { type = "matrix", porosity = 0.1, area = 4, diffusion = [0.02, 0.05], exchange = 0.6 },
    { type = "sphere", water_content = 0.2, size = 0.3, diffusion = 0.04, retardation = [3, 2] },
]

[[layer]]
thickness = 1.4
water_content = 0.4
dispersion = 0.5
retardation = [1.6, 1.2]
production = { B = 0.05 }

[[layer.store]]
type = "immobile"
water_content = 0.15
exchange = [0.07, 0.2]
initial = { A = 0.4 }
store = [{ type = "sorption", bulk_density = 1.5, kd = [0.3, 0.1], rate = [0.9, 0.4] }]

[inlet]
type = "reservoir"
height = 0.6
flushing = [0.05, 0.1]
initial = { A = 2.5 }
value = { A = 0.3, B = { impulse = 0.3, start = 0.4 } }

[outlet]
type = "reservoir"
height = 0.3
flushing = 0.2
reaction = [{ from = "B", rate = 0.6 }]
""")
SLIP = 1 + 1e-4  # far below what a plot shows, and far above every allowance


@pytest.fixture(scope="module")
def control():
    return Subject(CONTROL, control=True)


@pytest.fixture(scope="module")
def everything():
    return Subject(EVERYTHING)


@pytest.mark.parametrize("name", ON_MIXED)
def test_each_property_tests_the_mixed_control_case_with_room_to_spare(control, name):
    """The grid's allowance is three times its tolerance of 1e-5; the others are far below."""
    finding = ALL[name](control)
    assert finding.share < 1
    assert finding.resolution < (4e-5 if name == "solvers agree" else 1e-6)


@pytest.mark.parametrize("name", [name for name in ON_MIXED if name != "solvers agree"])
def test_each_property_holds_on_a_case_with_everything(everything, name):
    assert ALL[name](everything).verdict == "pass"


@pytest.mark.slow
def test_the_properties_hold_on_drawn_cases():
    tested = set()

    @settings(max_examples=4)
    @given(case=strategies.cases(family="mixed", max_species=2, max_layers=2, max_peclet=30))
    def holds(case):
        subject = Subject(case)
        for name in set(ALL) - {"solvers agree"}:
            finding = ALL[name](subject) or UNTESTED
            assert finding.passed, name
            tested.update([name] * finding.tested)

    holds()
    assert {"mass is conserved", "no exchange is no store"} <= tested


def in_stores(kind, **changes):
    """Each of `changes` is a function of a field's true value."""

    def changed(store):
        if store.type != kind:
            return store
        return replace(store, **{key: new(getattr(store, key)) for key, new in changes.items()})

    return lambda model: with_each_store(model, changed)


def in_reservoirs(key, new):
    return lambda model: with_each_reservoir(
        model, lambda reservoir: replace(reservoir, **{key: new(getattr(reservoir, key))})
    )


def slipped(value):
    return value * SLIP


def slipped_impulses(end):
    signals = [
        [rescaled(part, SLIP) if isinstance(part, cases.Impulse) else part for part in signal]
        for signal in end.signals
    ]
    return replace(end, signals=tuple(map(tuple, signals)))


def slipped_flushing(end):
    more = (SLIP - 1) * end.reservoir.flushing
    reservoir = replace(end.reservoir, flushing=end.reservoir.flushing + more)
    return replace(end, a=end.a + more, reservoir=reservoir)


FAULTS = {
    "a store's M transposed": (
        in_stores("immobile", matrix=np.transpose),
        ["mass balance", "total is a tracer", "fast exchange is equilibrium"],
    ),
    "a store's initial content": (
        in_stores("immobile", initial=slipped),
        ["mass is conserved", "fast exchange is equilibrium", "closed column"],
    ),
    "the rate of nested sorption": (in_stores("sorption", exchange=slipped), ["closed column"]),
    "the capacity of spheres": (
        in_stores("sphere", capacity=slipped),
        ["fast exchange is equilibrium"],
    ),
    "a film ignored": (in_stores("matrix", exchange=lambda _: None), ["no exchange is no store"]),
    "diffusion into rock": (in_stores("matrix", diffusion=slipped), ["a thick slab is a matrix"]),
    "a size taken in fixed units": (in_stores("sphere", size=lambda _: 0.3), ["changing units"]),
    "a reservoir's height": (
        in_reservoirs("height", slipped),
        ["mass is conserved", "boundaries and interfaces"],
    ),
    "a reservoir's reactions": (in_reservoirs("matrix", slipped), ["boundaries and interfaces"]),
    "a reservoir's initial content": (in_reservoirs("initial", slipped), ["mass is conserved"]),
    "flushing": (
        lambda model: with_each_end(model, slipped_flushing),
        ["boundaries and interfaces"],
    ),
    "an impulse": (lambda model: with_each_end(model, slipped_impulses), ["mass is conserved"]),
}


@pytest.mark.parametrize(
    ("fault", "name"), [(fault, name) for fault, (_, names) in FAULTS.items() for name in names]
)
def test_a_planted_fault_is_caught_without_the_grid(fault, name):
    def faulty(case, x=None, t=None, **options):
        wrong = FAULTS[fault][0](case.coefficients)
        return semianalytic.solve(wrong, x=case.positions(x), t=case.times(t), **options)

    assert ALL[name](Subject(EVERYTHING, faulty)).verdict == "fail"


@pytest.mark.parametrize(
    ("quantity", "name"),
    [
        ("total", "mass is conserved"),
        ("mass", "mass is conserved"),
        ("rate", "rate is the mass flux"),
        ("store:", "mass balance"),
    ],
)
def test_a_slip_in_one_quantity_is_caught(quantity, name):
    def faulty(case, **options):
        got = semianalytic.solve(case, **options)
        factor = SLIP if got.quantity.startswith(quantity) else 1
        return replace(got, concentration=got.concentration * factor)

    assert ALL[name](Subject(CONTROL, faulty)).verdict == "fail"


@pytest.mark.parametrize("name", MIXED_PROPERTIES)
@pytest.mark.parametrize(("factor", "estimate"), [(0.0, 0.0), (1.0, 1e3)])
def test_no_property_passes_a_solver_that_gives_no_evidence(name, factor, estimate):
    def broken(case, **options):
        got = semianalytic.solve(case, **options)
        errors = np.full(got.concentration.shape, estimate)
        return replace(got, concentration=got.concentration * factor, error_estimate=errors)

    assert ALL[name](Subject(CONTROL, broken)).verdict != "pass"


def test_what_a_store_holds_raises_the_bound_and_an_impulse_removes_it():
    clean_inlet = replace(CONTROL, inlet=cases.Boundary("flux"))
    assert ALL["maximum principle"](Subject(clean_inlet)).verdict == "pass"
    spiked = replace(CONTROL, inlet=cases.Boundary("flux", {"parent": cases.Impulse(1)}))
    assert ALL["maximum principle"](Subject(spiked)) is None


def test_a_mixed_case_without_stores_still_needs_a_solver_that_has_them(small, monkeypatch):
    def without_stores(case, x=None, t=None, **options):
        bare = replace(case.coefficients, stores=())
        return semianalytic.solve(bare, x=case.positions(x), t=case.times(t), **options)

    kept = {"ten digits": lambda _: Finding(0, 0, 0)}
    kept["fast exchange is equilibrium"] = ALL["fast exchange is equilibrium"]
    monkeypatch.setattr(properties, "properties_of", lambda family: kept)
    row = properties.check_subject(Subject(small, without_stores), "mixed")
    assert row["reason"].endswith("not tested here, and fails on the control case")

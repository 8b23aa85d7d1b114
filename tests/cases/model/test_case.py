import pickle
import re
from dataclasses import replace

import pytest

import cases
import plumebench as pb

TEXT = """
species = ["A", "B"]
darcy_flux = 0.1
reaction = [{ from = "A", half_life = 30 }]
inlet = { type = "flux", value = { A = 1 } }
output = { x = [1], t = [1000] }
[[layer]]
thickness = 1
water_content = 0.3
dispersion = 0.1
"""
SITES = 'type = "sorption", bulk_density = 1.6, kd = 2, rate = 3'
WATER = 'type = "immobile", water_content = 0.1, exchange = 2'


VESSEL = TEXT + '[outlet]\ntype = "reservoir"\nheight = 0.5\n'


def offered(case):
    """The lines that a refusal gives to choose from."""
    with pytest.raises(pb.InputError) as refusal:
        pb.solve(case)
    return re.findall(r"^    (.*)$", str(refusal.value), re.M)


@pytest.mark.parametrize(
    "sorption",
    [
        "retardation = 2",
        "retardation = 0.5",  # an excluded anion
        "bulk_density = 1.6\nkd = { A = 2 }",
        f"store = [{{ {SITES} }}]",
        f"store = [{{ {WATER}, retardation = 3 }}]",
        f"store = [{{ {WATER}, store = [{{ {SITES} }}] }}]",
    ],
)
def test_a_half_life_with_sorption_opens_but_needs_a_phase_to_be_solved(sorption):
    case = pb.loads(TEXT + sorption)
    assert "decay_phase" not in pb.dumps(case)
    lines = offered(pickle.loads(pickle.dumps(replace(case, description="a copy"))))
    total, dissolved = (pb.solve(pb.loads(line + TEXT + sorption))["A"].item() for line in lines)
    assert abs(total - dissolved) > 1e-3


@pytest.mark.parametrize(
    "use",
    [
        lambda case: pb.solve(case, solver="finitevolume"),
        lambda case: pb.solve(case.coefficients, x=[1], t=[1]),
        lambda case: pb.solve_digits(case, 12),
        lambda case: pb.laplace(case),
        lambda case: pb.arrival_time(case, "A", x=1, level=0.1),
        lambda case: pb.verify(case, [[[1.0, 0.0]]]),
        lambda case: pb.compare([case]),
    ],
)
def test_nothing_gives_numbers_for_an_open_choice(use):
    with pytest.raises(pb.InputError, match='decay_phase = "total"'):
        use(pb.loads(TEXT + "retardation = 2"))


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        TEXT + "retardation = { B = 2 }",
        TEXT + "partition = 5",
        TEXT + "retardation = 2\nreaction = []",
        TEXT + f'store = [{{ {SITES}, reaction = [{{ from = "A", half_life = 3 }}] }}]',
        TEXT.replace("half_life", "rate") + "retardation = 2",
        VESSEL.replace("darcy_flux = 0.1", "darcy_flux = 0").replace('"flux"', '"concentration"'),
        TEXT.replace('"flux"', '"reservoir", height = 1'),
    ],
)
def test_no_choice_is_asked_where_there_is_none_to_make(text):
    assert pb.solve(pb.loads(text)).accurate


@pytest.mark.parametrize("phase", ["dissolved", "total"])
def test_a_stated_phase_stays_stated(phase):
    text = f'decay_phase = "{phase}"\n{TEXT}retardation = 2'
    assert f'decay_phase = "{phase}"' in pb.dumps(pb.loads(text))


def test_a_reservoir_that_gains_water_overflows_or_evaporates_as_its_author_chooses():
    stable = VESSEL.replace("half_life = 30", "rate = 0")
    stated = [pb.loads(pb.dumps(pb.loads(stable + line))) for line in offered(pb.loads(stable))]
    overflowing, evaporating = (pb.solve(case)["A"].item() for case in stated)
    assert overflowing == pytest.approx(1, abs=1e-9)
    assert evaporating > 100


def test_flushing_by_species_must_name_them_all():
    with pytest.raises(pb.InputError, match="flushing is not stated for B"):
        pb.solve(pb.loads(VESSEL + "flushing = { A = 0.1 }"))


def test_an_inlet_reservoir_gains_water_if_the_flow_is_reversed():
    text = TEXT.replace('"flux"', '"reservoir", height = 1').replace("flux = 0.1", "flux = -0.1")
    assert offered(pb.loads(text))[0].startswith("flushing = 0.1 ")


def test_registered_and_random_cases_leave_no_choice_open():
    names = [*cases.names(), *(f"mixed:{seed}" for seed in range(150))]
    assert [name for name in names if pb.load(name).coefficients.open_choices] == []


@pytest.mark.parametrize(
    ("sorption", "key"), [("", "retardation"), ("bulk_density = 1.6\nkd = 0", "kd")]
)
def test_a_fit_that_would_bring_sorption_in_asks_first(sorption, key):
    case = pb.loads(TEXT + sorption)
    with pytest.raises(pb.InputError, match="decay_phase"):
        pb.fit(case, pb.solve(case, t=[1, 2, 3]), free=[f"layer.1.{key}", "layer.1.dispersion"])

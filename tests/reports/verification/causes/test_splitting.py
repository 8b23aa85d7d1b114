"""A code that takes transport and reaction in turn is told so, and not to rescale its values."""

import re
from dataclasses import replace

import pytest

import reports
from cases import Boundary, Case, Layer, Output, Reaction, Term
from tests.surveys.causes.transport import CENTRAL_CN, CENTRAL_EULER, Code, simulate

pytestmark = pytest.mark.slow

DECAY = Case(
    ["A"],
    [Layer(10, 0.3, velocity=1, dispersion=0.3)],
    Boundary("flux", {"A": 1}),
    reactions=[Reaction("A", rate=0.3)],
    decay_phase="dissolved",
    output=Output(x=[0.25 * node for node in range(40)], t=[3, 6, 9]),
)
CHAIN = replace(
    DECAY,
    species=["A", "B"],
    layers=[replace(DECAY.layers[0], retardation=[2.5, 1.2])],
    inlet=Boundary("concentration", {"A": Term(2, stop=3)}),
    reactions=[Reaction("A", rate=0.6, to={"B": 0.7}), Reaction("B", rate=0.1)],
)


def diagnosed(case, scheme, step, split):
    """From the survey's own transport code, which shares nothing with the diagnosis."""
    values = simulate(case, Code(scheme, 200, step, split=split))
    return reports.verify(case, (case.positions(), case.times(), values)).rows[0]


@pytest.mark.parametrize(
    ("case", "scheme", "step", "split", "words"),
    [
        (DECAY, CENTRAL_CN, 0.1, "transport first", "took transport, then reaction"),
        (DECAY, CENTRAL_CN, 1.5, "reaction first", "took reaction, then transport"),
        (DECAY, CENTRAL_EULER, 0.25, "transport first", "implicit transport, then reaction"),
        (CHAIN, CENTRAL_CN, 0.5, "reaction first", "took reaction, then transport"),
    ],
)
def test_splitting_is_named_with_its_order_and_step(case, scheme, step, split, words):
    row = diagnosed(case, scheme, step, split)
    assert row["cause"] == "splitting"
    assert words in row["explanation"]
    found = float(re.search(r"steps of about ([\d.]+)", row["explanation"])[1])
    assert found == pytest.approx(step, rel=0.05)  # it is printed to two digits


def test_far_from_the_inlet_splitting_is_listed_with_the_factor_that_it_equals():
    case = replace(DECAY, output=Output(x=[4], t=list(range(1, 13))))
    row = diagnosed(case, CENTRAL_CN, 0.2, "transport first")
    assert set(row["causes"]) == {"splitting", "concentration unit"}
    assert "--c-scale" not in row["explanation"]
    assert "A profile of A at t =" in row["explanation"]


def test_unsplit_backward_steps_are_not_taken_for_splitting():
    assert diagnosed(DECAY, CENTRAL_EULER, 0.25, "")["cause"] == "numerical dispersion"


def test_one_bad_value_at_a_given_end_gets_no_cause():
    """Splitting says nothing of that value, and a shift puts it outside the column."""
    case = replace(DECAY, inlet=Boundary("concentration", {"A": 1}))
    values = simulate(case, Code(CENTRAL_EULER, 200, 0.02))
    values[0, 0] = 0.5
    assert reports.verify(case, (case.positions(), case.times(), values)).rows[0]["causes"] == []

"""Each cause is named in words that lead to the mistake, or is not named at all."""

import re
from dataclasses import replace

import numpy as np
import pytest

import reports
import semianalytic
from cases import Boundary, Case, InputWarning, Layer, Output, Reaction, Term, Units
from tests.surveys.causes.planting import planted

pytestmark = pytest.mark.slow

X, T = np.linspace(0.1, 2, 12), np.array([1.5, 4.0])
FIRST, SECOND = (
    Layer(1, 0.3, dispersion=0.1, retardation=[2.4, 1.3]),
    Layer(1, 0.4, dispersion=0.06, retardation=[1.6, 2.1]),
)
CASE = Case(
    species=["A", "B"],
    layers=[FIRST, SECOND],
    darcy_flux=0.3,
    reactions=[Reaction("A", rate=0.4, to={"B": 0.7}), Reaction("B", rate=0.1)],
    inlet=Boundary("flux", {"A": 1.0}),
    output=Output(X.tolist(), T.tolist()),
    units=Units("m", "yr"),
)
TRACER = Case(
    species=["c"],
    layers=[Layer(np.inf, 0.3, velocity=1, dispersion=0.1, retardation=2)],
    inlet=Boundary("flux", {"c": 1.0}),
    output=CASE.output,
)


def values(case=CASE, x=X, t=T, **changes):
    return semianalytic.solve(replace(case, **changes), x=x, t=t).concentration


def diagnosed(found, case=CASE, x=X, t=T):
    return reports.verify(case, (x, t, found)).rows[0]


def reactions(rate=0.4, gain=0.7):
    return [Reaction("A", rate=rate, to={"B": gain}), Reaction("B", rate=0.1)]


def with_daughters_r():
    layers = []
    for layer in CASE.layers:
        parent, daughter = layer.retardation
        layers.append(replace(layer, reactions=reactions(gain=0.7 * daughter / parent)))
    return values(layers=layers)


MISTAKES = {
    "dispersion": (
        lambda: values(layers=[replace(FIRST, dispersion=0.04), SECOND]),
        "as if D in layer 1 were 0.04, not 0.1",
    ),
    "retardation": (
        lambda: values(layers=[FIRST, replace(SECOND, retardation=1)]),
        "as if R were 1 in layer 2",
    ),
    "velocity": (lambda: values(darcy_flux=0.33), "1.1 times"),
    "rate": (lambda: values(reactions=reactions(rate=0.4 / np.log(2))), "of A were 0.577.*ln 2"),
    "yield": (lambda: values(reactions=reactions(gain=0.5)), "of B from A were 0.5, not 0.7"),
    "production": (with_daughters_r, "the daughter's R in place of the parent's"),
}


# These need neither layers nor a chain, and one species in one layer is far cheaper to diagnose.
COLUMN = replace(TRACER, layers=[replace(TRACER.layers[0], thickness=2)])
IN_ANY_COLUMN = {
    "outlet": (lambda: values(COLUMN, outlet=Boundary("concentration")), "a concentration of 0"),
    "time shift": (lambda: values(COLUMN, t=T - 0.1), r"0.1 earlier \(--t-offset -0.1\)"),
    "position shift": (lambda: values(COLUMN, x=X - 0.05), r"0.05 nearer.*--x-offset -0.05"),
    "concentration unit": (lambda: 1000 * values(COLUMN), "1000 times.*--c-scale 0.001"),
}


@pytest.mark.parametrize("cause", MISTAKES | IN_ANY_COLUMN)
def test_a_mistake_is_named_with_its_place_and_size(cause):
    make, words = (MISTAKES | IN_ANY_COLUMN)[cause]
    row = diagnosed(make(), CASE if cause in MISTAKES else COLUMN)
    assert (row["cause"], row["causes"]) == (cause, [cause])
    assert re.search(words, row["explanation"])


def test_units_are_named():
    found = values(TRACER)
    case = replace(TRACER, units=Units("cm", "yr"))
    assert "times look like days, not years" in diagnosed(found, case, t=T * 365.25)["explanation"]
    assert "like metres, not centimetres" in diagnosed(found, case, x=X / 100)["explanation"]


def test_a_mistake_is_found_beside_numerical_dispersion():
    layers = [
        replace(layer, dispersion=layer.dispersion + 0.009 / layer.water_content)
        for layer in CASE.layers
    ]
    row = diagnosed(values(layers=layers, reactions=reactions(rate=0.6)))
    assert row["cause"] == "rate"
    assert row["extra_dispersion"] == pytest.approx(0.03, rel=0.05)
    assert "beside a numerical dispersion" in row["explanation"]


@pytest.mark.parametrize("form", ["D c'", "v c - D c'"])
def test_both_forms_of_the_interface_fault_are_named(form):
    """From the survey's own transport code, which shares nothing with the diagnosis."""
    runs = (planted(seed, "interface flux") for seed in range(0, 400, 2))
    runs = (run for run in runs if len(run.case.species) == 1)  # which are cheap to diagnose
    run = next(
        run for run in runs if run.description.startswith(form) and run.change > 30 * run.grid_error
    )
    row = reports.verify(run.case, run.samples).rows[0]
    assert row["cause"] == "interface flux"
    assert f"matches {form} in place" in row["explanation"]


def test_causes_that_the_file_cannot_tell_apart_are_listed_with_the_output_that_can(tmp_path):
    t, x = np.meshgrid(T, X, indexing="ij")
    columns = np.column_stack([t.ravel(), x.ravel(), 1.3 * values()[..., 1].ravel()])
    np.savetxt(tmp_path / "b.csv", columns, delimiter=",", header="t,x,B", comments="")
    with pytest.warns(InputWarning, match="no values of A"):
        daughter_only = reports.verify(CASE, tmp_path / "b.csv").rows[0]
    assert daughter_only["cause"] is None
    assert set(daughter_only["causes"]) == {"yield", "concentration unit"}
    assert "A profile of A at t =" in daughter_only["explanation"]


def test_causes_that_no_output_can_tell_apart_say_so():
    row = diagnosed(values(TRACER, layers=[replace(TRACER.layers[0], retardation=2.3)]), TRACER)
    assert (row["cause"], set(row["causes"])) == (None, {"retardation", "velocity"})
    assert "No output of this case would decide" in row["explanation"]
    assert "--" not in row["explanation"]


PULSE = replace(TRACER, inlet=Boundary("flux", {"c": Term(1, stop=1)}))
DENSE = np.linspace(0, 3, 40)
UNEXPLAINED = {
    "like noise": lambda c: c + 0.02 * np.random.default_rng(0).normal(size=c.shape),
    "as if clipped": lambda c: np.minimum(c, 0.4),
    "only 1 of 80 values": lambda c: c + 0.1 * (np.arange(80) == 9).reshape(c.shape),
    "too high": lambda c: c + 0.03,
}


@pytest.mark.parametrize("words", UNEXPLAINED)
def test_an_unexplained_error_is_described_and_gets_no_cause(words):
    row = diagnosed(UNEXPLAINED[words](values(PULSE, x=DENSE)), PULSE, x=DENSE)
    assert (row["cause"], row["causes"]) == (None, [])
    assert row["explanation"].startswith("Most of the error in c lies at x =")
    assert words in row["explanation"]


def test_one_value_is_too_few_to_name_a_cause():
    x, t = X[3:4], T[:1]
    assert diagnosed(1.2 * values(TRACER, x=x, t=t), TRACER, x=x, t=t)["cause"] is None

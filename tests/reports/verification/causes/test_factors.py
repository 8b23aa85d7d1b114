"""A factor of any size is found, with every cause that gives the same values, and safe advice."""

import numpy as np
import pytest

import reports
import semianalytic
from cases import Boundary, Case, Layer, Reaction, Store, Term
from reports.verification.causes.changes import in_place_of, times

pytestmark = pytest.mark.slow

X, T = np.linspace(0.1, 9.9, 30), np.array([3.0, 6.0, 9.0])


def column(rate=0.0, stop=np.inf, **keys):
    keys = {"velocity": 1, "dispersion": 0.1} | keys
    return Case(
        ["c"],
        [Layer(10, 0.3, **keys)],
        Boundary("flux", {"c": Term(1, stop=stop)}),
        reactions=[Reaction("c", rate=rate)],
        decay_phase="dissolved",
    )


def sites(kd=0.9, rate=0.1):
    return column(stores=[Store("sorption", bulk_density=1, kd=kd, rate=rate)])


def diagnosed(case, faulty, factor=1.0, **options):
    values = factor * semianalytic.solve(faulty, x=X, t=T).concentration
    return reports.verify(case, (X, T, values), **options).rows[0]


@pytest.mark.parametrize(
    ("retardation", "keys"), [(5, {}), (41, {}), (41, {"stop": 0.5, "dispersion": 0.02})]
)
def test_a_far_retardation_is_listed_with_the_velocity_that_equals_it(retardation, keys):
    row = diagnosed(column(retardation=retardation, **keys), column(retardation=1.2, **keys))
    assert (row["cause"], row["causes"]) == (None, ["retardation", "velocity"])
    assert f"R were 1.2, not {retardation} " in row["explanation"]


@pytest.mark.parametrize("factor", [24, 365, 1 / 86400])
def test_a_velocity_in_the_wrong_unit_is_not_advised_to_rescale_its_times(factor):
    row = diagnosed(column(velocity=factor, dispersion=0.1 * factor), column())
    assert set(row["causes"]) == {"time unit", "retardation", "velocity"}
    assert "--" not in row["explanation"]


def test_a_fitted_cause_is_listed_beside_its_special_case():
    case = column(rate=0.1, retardation=3)
    row = diagnosed(case, column(rate=0.3, retardation=3))
    assert (row["cause"], row["causes"]) == (None, ["decay phase", "rate"])


@pytest.mark.parametrize(
    ("cause", "case", "faulty", "words"),
    [
        ("rate", column(rate=0.2 * 86400), column(rate=0.2), "between seconds and days"),
        ("dispersion", column(dispersion=1000), column(), "D were 0.1, not 1000"),
        ("retardation", sites(kd=900), sites(), "Kd in the stores were 0.001 times"),
        ("desorption rate", sites(), sites(kd=0.27, rate=1 / 3), "3.33 times as fast"),
        ("zero-order term", column(production=0.05), column(production=0.02), "0.02, not 0.05"),
        ("zero-order term", column(production=0.05), column(production=-0.05), "the other sign"),
    ],
)
@pytest.mark.filterwarnings("ignore::cases.InputWarning")  # a sink makes negative values
def test_a_factor_is_found_in_any_coefficient(cause, case, faulty, words):
    row = diagnosed(case, faulty)
    assert row["cause"] == cause
    assert words in row["explanation"]


@pytest.mark.parametrize(("factor", "advice"), [(0.985, ""), (1005, "--c-scale 0.001)")])
def test_only_a_units_own_factor_is_advised_for_concentrations(factor, advice):
    """Any other would take away an error of the code."""
    row = diagnosed(column(), column(), factor)
    assert row["cause"] == "concentration unit"
    assert row["explanation"].partition(" (")[2] == advice


def test_a_slight_factor_shows_in_the_message():
    row = diagnosed(column(rate=0.1), column(rate=0.1, velocity=1.0003), tolerance=1e-5)
    assert "v were 1.0003, not 1 (1.0003 times)" in row["explanation"]


@pytest.mark.parametrize("factor", [1 + 1e-9, 0.9996, 1.004, 1.04])
@pytest.mark.parametrize("own", [0.02, 0.999, 9.9949, 123456])
def test_different_numbers_are_never_shown_as_the_same(own, factor):
    changed, unchanged = in_place_of(own, factor).split(", not ")
    assert float(changed) != float(unchanged)
    assert times(factor) != "1 times"

"""What a solver's tolerance is a fraction of, and the warning of a negative concentration."""

from dataclasses import replace

import numpy as np
import pytest

import finitevolume
import semianalytic
from cases import Boundary, Case, InputWarning, Layer, Table, Term
from cases.errors import holding_warnings
from cases.model.request import Request


def least_peak(signal=0.0, layers=None):
    layers = layers or [Layer(np.inf, 0.4, 0.7, dispersion=0.5, retardation=2)]
    case = Case(["c"], layers, Boundary("concentration", {"c": signal}))
    return Request.of(case, [2, 10], [2, 8], "resident", 1e-6).peak(np.zeros(1))


def test_a_lasting_source_sets_a_hundredth_of_itself():
    assert least_peak(3.0) == pytest.approx(0.03)


@pytest.mark.parametrize(
    "pulse",
    [
        lambda width: Term(1 / width, stop=width),
        lambda width: Term(1 / width, decay=1 / width),
        lambda width: Table([0, width, 2 * width], [0, 1 / width, 0]),
        lambda width: Table([1, 1 + width], [1 / width, 0], "step"),
    ],
)
def test_a_brief_source_counts_by_its_dose(pulse):
    assert 1e-3 < least_peak(pulse(1e-3)) < 2e-2
    assert least_peak(pulse(1e-9)) == pytest.approx(least_peak(pulse(1e-3)), rel=0.01)


@pytest.mark.parametrize("key", ["initial", "production"])
def test_a_thin_layer_counts_by_its_mass(key):
    def deposit(thickness):
        plain = Layer(1, 0.4, 0.7, dispersion=0.5)
        strong = Layer(thickness, 0.4, 0.7, dispersion=0.5, **{key: 1 / thickness})
        return least_peak(layers=[plain, strong, Layer(20, 0.4, 0.7, dispersion=0.5)])

    assert 0 < deposit(1e-7) < 2e-2
    if key == "initial":
        assert deposit(1e-7) == pytest.approx(deposit(1e-3), rel=0.01)


def in_second_layer(case, **changes):
    return replace(case, layers=[case.layers[0], replace(case.layers[1], **changes)])


NEGATIVE = {
    "production of A in layer 2 is a zero-order sink": lambda case: in_second_layer(
        case, production={"A": -0.2}
    ),
    "initial concentration of B in layer 2": lambda case: in_second_layer(
        case, initial={"B": -0.2}
    ),
    "A uses up B": lambda case: replace(case, reactions=None, matrix=[[-0.1, 0], [-0.3, 0]]),
    "inlet's value for A is negative": lambda case: replace(
        case, inlet=Boundary("flux", {"A": Term(1, omega=0.7)})
    ),
    "flow is towards the flux inlet": lambda case: replace(case, darcy_flux=-0.01),
}


@pytest.mark.parametrize("cause", NEGATIVE)
def test_a_negative_concentration_names_its_cause(small, cause):
    with pytest.warns(InputWarning, match=f"is negative .*{cause}"):
        assert semianalytic.solve(NEGATIVE[cause](small)).accurate


@pytest.mark.slow
def test_the_other_solvers_warn_of_it_too(small):
    case = in_second_layer(small, production={"A": -0.2})
    with pytest.warns(InputWarning, match="zero-order sink"):
        finitevolume.solve(case, tolerance=1e-3)
    with pytest.warns(InputWarning, match="zero-order sink"):
        semianalytic.solve_digits(case, 5, x=[4], t=[4])


@pytest.mark.parametrize(("estimate", "warnings_drawn"), [(2e-9, 0), (5e-10, 1)])
def test_a_value_is_negative_only_beyond_its_estimate(small, estimate, warnings_drawn):
    request = Request.of(small, [1], [4], "resident", 1e-6)
    with holding_warnings() as held:
        request.answer(np.array([[[1, -1e-9]]]), np.full((1, 1, 2), estimate), None, solver="mine")
    assert len(held) == warnings_drawn


def test_a_backward_flux_draws_no_warning(small):
    pulse = replace(small, inlet=Boundary("concentration", {"A": Term(1, stop=1)}))
    with holding_warnings() as held:
        assert semianalytic.solve(pulse, t=[1.1], quantity="flux").concentration.min() < -0.1
    assert not held

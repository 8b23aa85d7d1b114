"""What a solver's tolerance is a fraction of."""

import numpy as np
import pytest

from cases import Boundary, Case, Layer, Table, Term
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

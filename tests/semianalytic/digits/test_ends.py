"""Reservoirs and impulses in multiple precision. The closed forms are in doubles, hence 1e-13."""

import numpy as np
import pytest
from scipy import special

from cases import Boundary, Case, Impulse, Layer, Reaction, Store, Term
from semianalytic import solve_digits

SOIL = Layer(np.inf, 0.4, 0, 0.3, retardation=2)


def solved(case, x, t, quantity="resident"):
    return solve_digits(case, 16, x=x, t=t, quantity=quantity).concentration.ravel()


def test_a_reservoir_empties_into_deep_soil():
    """c = exp(-k t) erfcx(b sqrt(t)), b = theta sqrt(D R) / height. A second filling adds to it."""
    inlet = Boundary("reservoir", {"c": Impulse(3, start=1)}, height=1.5, initial=5)
    case = Case(["c"], [SOIL], inlet, reactions=[Reaction("c", 0.1)], decay_phase="total")

    def left(t):
        return np.exp(-0.1 * t) * special.erfcx(0.4 * np.sqrt(0.3 * 2 * t) / 1.5)

    truth = [5 * left(1), 5 * left(4) + 3 / 1.5 * left(3)]
    assert solved(case, [0], [1, 4]) == pytest.approx(truth, abs=1e-13)


def test_the_final_level_between_closed_reservoirs():
    clod = Store("slab", water_content=0.1, size=0.2, diffusion=0.01, retardation=4, initial=2)
    case = Case(
        ["c"],
        [Layer(2, 0.4, 0, 0.3, retardation=2, stores=[clod])],
        Boundary("reservoir", height=1.5, initial=5),
        Boundary("reservoir", {"c": Impulse(3, start=7)}, height=0.7),
    )
    level = (1.5 * 5 + 3 + 2 * 0.1 * 4 * 2) / (1.5 + 0.7 + 2 * (0.4 * 2 + 0.1 * 4))
    assert solved(case, [0, 1, 2], [np.inf]) == pytest.approx([level] * 3, abs=1e-13)


def test_closed_reservoirs_keep_their_mass_under_flow():
    """In the end nothing moves, so c grows as exp(v x / D). Neither theta v is a double."""
    case = Case(
        ["c"],
        [Layer(1, 0.3, dispersion=0.5), Layer(1, 0.45, dispersion=0.2)],
        Boundary("reservoir", height=1.5, initial=5),
        Boundary("reservoir", height=0.7, flushing=0),
        darcy_flux=0.1,
    )
    first, second = 0.1 / 0.3 / 0.5, 0.1 / 0.45 / 0.2
    shape = np.exp([0, first, first + second])
    in_soil = np.diff(shape) @ [0.3 / first, 0.45 / second]
    truth = shape * 1.5 * 5 / (1.5 + in_soil + 0.7 * shape[-1])
    assert solved(case, [0, 1, 2], [np.inf]) == pytest.approx(truth, abs=1e-13)


def test_the_steady_rate_into_a_flushed_aquifer():
    """The liner and the flushing are resistances in series."""
    aquifer = Boundary("reservoir", height=0.7, flushing=0.09)
    case = Case(["c"], [Layer(2, 0.4, 0, 0.3)], Boundary("concentration", {"c": 5}), aquifer)
    truth = 5 / (2 / (0.4 * 0.3) + 1 / 0.09)
    assert solved(case, [0, 2], [np.inf], "rate") == pytest.approx([truth] * 2, abs=1e-13)


@pytest.mark.parametrize("quantity", ["resident", "rate"])
@pytest.mark.parametrize("end", ["concentration", "flux"])
def test_an_impulse_is_the_limit_of_a_pulse(end, quantity):
    """They differ by about the pulse's width, 1e-18. Its two steps cancel by as many digits."""
    layer, width = Layer(3, 0.4, 0.6, 0.3, retardation=2), 2.0**-60
    impulse, pulse = (
        solved(Case(["c"], [layer], Boundary(end, {"c": part})), [0, 1], [2], quantity)
        for part in (Impulse(3), Term(3 / width, stop=width))
    )
    assert abs(impulse[1]) > 0.01
    assert impulse == pytest.approx(pulse, abs=1e-13)


def test_the_rate_through_a_closed_end_is_zero():
    """Its transform is nothing but rounding, at any precision."""
    layer = Layer(2, 0.4, 0, [0.3, 0.2])
    inlet = Boundary("concentration", {"A": 5})
    case = Case(["A", "B"], [layer], inlet, reactions=[Reaction("A", 0.3, to={"B": 1})])
    assert solved(case, [2], [3], "rate") == pytest.approx([0, 0], abs=1e-16)


def test_the_outlet_is_met_although_the_thicknesses_add_up_with_rounding():
    layers = [Layer(0.002, 0.4, 0, 0.01), Layer(1, 0.4, 0, 0.3)]
    case = Case(["c"], layers, Boundary("concentration", {"c": 1}), Boundary("concentration", {}))
    assert abs(solve_digits(case, 30, x=[1.002], t=[5]).concentration.item()) < 1e-30

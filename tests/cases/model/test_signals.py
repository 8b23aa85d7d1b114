"""Signals against their formulas."""

import math

import numpy as np
import pytest

from cases import NoSteadyStateError, Table, Term
from cases.model.signals import as_signal, evaluate, final_value


def test_a_term_is_its_formula_between_its_switches():
    """g = 1.5 u^2 exp(-0.3 u) cos(1.7 u + 0.4), with u = t - 2, for 2 < t <= 6."""
    term = Term(1.5, power=2, decay=0.3, omega=1.7, phase=0.4, start=2, stop=6)
    inside = [1.5 * u**2 * math.exp(-0.3 * u) * math.cos(1.7 * u + 0.4) for u in (0.5, 4)]
    np.testing.assert_allclose(term([1, 2.5, 6, 7]), [0, *inside, 0], rtol=1e-14)
    assert term.switches == (2, 6)


@pytest.mark.parametrize(
    ("part", "until", "expected"),
    [
        (Term(-3, power=2, decay=0.5, start=1), 20, 3 * 4**2 * math.exp(-2)),  # at u = 2 / 0.5
        (Term(-3, power=2, decay=0.5, start=1), 4, 3 * 3**2 * math.exp(-1.5)),
        (Term(3, decay=-0.5, stop=4), 20, 3 * math.exp(2)),
        (Term(3, omega=2, phase=-math.pi / 2), 20, 3),
        (Term(3, start=5), 5, 0),
        (Table([1, 3, 5], [2, -6, 9]), 2.75, 5),
        (Table([1, 3, 5], [2, -6, 9]), 4, 6),
    ],
)
def test_the_largest_size_up_to_a_time(part, until, expected):
    assert part.largest(until) == pytest.approx(expected)


def test_the_parts_of_a_signal_add_up():
    signal = as_signal("value", [0.5, [Term(2, power=1), Table([1, 3], [2, 6])]])
    np.testing.assert_allclose(evaluate(signal, [0, 2]), [0, 0.5 + 4 + 4])


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        ((Term(2, phase=math.pi / 3), Term(5, stop=3), Term(7, decay=0.1)), 1),
        ((Table([1, 3], [2, 6]), Term(0.5, start=9)), 6.5),
        ((Term(2, power=1), Term(-2, power=1, start=3)), 6),  # 2 t - 2 (t - 3)
        ((Term(2, omega=3, phase=0.4), Term(-2, omega=-3, phase=-0.4)), 0),
    ],
)
def test_the_final_value(signal, expected):
    assert final_value(signal) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("term", "word"),
    [(Term(2, power=1), "grows"), (Term(2, decay=-0.1), "grows"), (Term(2, omega=3), "oscillates")],
)
def test_a_signal_that_never_settles(term, word):
    with pytest.raises(NoSteadyStateError, match=word):
        final_value((term,))


def test_signals_are_continuous_from_the_left():
    np.testing.assert_allclose(
        Term(2, power=1, decay=0.5, start=1, stop=3)([1, 3, 3.1]), [0, 4 * np.exp(-1), 0]
    )
    np.testing.assert_allclose(Table([1, 3], [2, 6])([1, 2, 9]), [0, 4, 6])
    np.testing.assert_allclose(Table([1, 3], [2, 6], "step")([1, 3, 3.1]), [0, 2, 6])

"""t^n exp(-k t) grows no more after t = n / k, so from then on it is inverted in one piece."""

import numpy as np
import pytest

import cases
import semianalytic
from cases import Boundary, Case, Layer, Term


def column(term):
    layers = [
        Layer(0.7, 0.3, dispersivity=0.01, retardation=1.6),
        Layer(0.9, 0.2, dispersivity=0.03),
    ]
    return Case(["A"], layers, Boundary("flux", {"A": term}), darcy_flux=0.4)


@pytest.mark.parametrize(
    "term",
    [
        Term(900.0, power=3, decay=9.0),
        Term(4e5, power=8, decay=14.0, start=0.1),
        Term(30.0, power=2, decay=6.0, omega=1.3, phase=0.3, stop=0.9),
    ],
)
def test_on_both_sides_of_the_crest(term):
    crest = term.start + term.power / term.decay
    asked = {"x": [0.0, 0.5, 1.6], "t": crest * np.array([0.4, 0.99, 1.01, 4.0])}
    solution = semianalytic.solve(column(term), **asked)
    true = semianalytic.solve_digits(column(term), 16, **asked).concentration.astype(float)
    assert (np.abs(solution.concentration - true) <= solution.error_estimate).all()


def test_a_term_that_stops_long_before_its_crest():
    """In one piece, it would rise 100,000 times higher, and a second piece would take that away."""
    case, asked = (
        column(Term(1e13, power=20, decay=20.0, stop=0.27)),
        {"x": [0.2, 0.3], "t": [1.01]},
    )
    solution = semianalytic.solve(case, tolerance=1e-12, **asked)
    true = semianalytic.solve_digits(case, 16, **asked).concentration.astype(float)
    assert solution.accurate
    assert np.abs(solution.concentration - true).max() <= 1e-12 * solution.peak


def test_after_the_crest_it_costs_no_more_than_a_step():
    def nodes(term):
        return semianalytic.solve(column(term), x=[0.5, 1.6], t=1.0).evaluations

    assert nodes(Term(900.0, power=3, decay=9.0)) <= nodes(Term(1.0))


@pytest.mark.parametrize(("seed", "most"), [(9, 2500), (52, 3000)])
@pytest.mark.slow
def test_the_random_cases_with_the_longest_sums(seed, most):
    """The first has such a source. The second has a sharp front that has long passed."""
    assert semianalytic.solve(cases.load(f"random:{seed}")).evaluations < most

from dataclasses import replace

import numpy as np
import pytest

import cases
import semianalytic
from cases import (
    AccuracyWarning,
    Boundary,
    Case,
    InputError,
    Layer,
    NoSteadyStateError,
    Reaction,
    Table,
    Term,
)


def fed_by(case, signal):
    return replace(case, inlet=Boundary("concentration", {"A": signal}))


def test_points_and_times_come_back_as_asked(small):
    plain = semianalytic.solve(small, x=[0, 1, 5], t=[0, 4])
    mixed = semianalytic.solve(small, x=[5 * (1 + 1e-15), 0, 1, 0], t=[4, 0, 4])
    assert np.array_equal(mixed.concentration, plain.concentration[np.ix_([1, 0, 1], [2, 0, 1, 0])])
    assert not plain.concentration[0].any()


def test_a_value_does_not_depend_on_the_other_times(small):
    alone, among = (
        semianalytic.solve(small, t=[4]),
        semianalytic.solve(small, t=[4, 1e-15, 9, 15, 1e9]),
    )
    assert (
        np.abs(alone.concentration - among.concentration[:1])
        <= alone.error_estimate + among.error_estimate[:1]
    ).all()
    assert np.abs(among.concentration[1, 1:]).max() < 1e-100


@pytest.mark.parametrize("inversion", ["auto", "cf", "talbot", "dehoog"])
def test_an_unfed_species_and_a_point_far_ahead(small, inversion):
    solution = semianalytic.solve(
        replace(small, reactions=None), x=[0, 5], t=[1e-4], inversion=inversion
    )
    assert not solution["B"].any()
    assert abs(solution["A"][0, 1]) < 1e-100 < solution["A"][0, 0]


@pytest.mark.parametrize(
    "signal",
    [
        Term(2, stop=4),
        Term(0.3, power=3, decay=0.7, start=1, stop=9),
        Term(0.5, decay=-0.4, omega=3, phase=1, start=0.5),
        Table([1, 4, 4.001, 11], [0.5, 2, 0, 1]),
        Table(
            np.linspace(0, 12, 300).tolist(), np.random.default_rng(1).random(300).tolist(), "step"
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is negative")
def test_a_held_boundary_follows_its_signal(small, signal):
    t = [0.7, 4, 4.0005, 8.3, 12, 30]
    solution = semianalytic.solve(fed_by(small, signal), x=[0], t=t)
    assert np.abs(solution["A"][:, 0] - signal(t)).max() <= 1e-10 * solution.peak


def test_the_steady_state_with_decay():
    """D c'' - v c' - k c = 0 with c(0) = 2 gives 2 exp((v - sqrt(v^2 + 4 D k)) x / 2D)."""
    layer = Layer(np.inf, 0.3, 0.7, dispersion=0.4, retardation=3)
    case = Case(["c"], [layer], Boundary("concentration", {"c": 2}), reactions=[Reaction("c", 0.6)])
    x = np.linspace(0, 6, 7)
    truth = 2 * np.exp((0.7 - np.sqrt(0.49 + 0.96)) * x / 0.8)
    assert np.abs(semianalytic.solve(case, x=x, t=[np.inf])["c"][0] - truth).max() < 2e-10


def test_net_growth_in_a_closed_column():
    case = Case(
        ["c"],
        [Layer(1, 0.3, 0, dispersion=0.4, retardation=2, initial=3)],
        Boundary(),
        matrix=[[1.4]],
    )
    assert semianalytic.solve(case, x=[0.3], t=[20])["c"].item() == pytest.approx(
        3 * np.exp(14), rel=1e-10
    )
    with pytest.raises(NoSteadyStateError, match="grow"):
        semianalytic.solve(case, x=[0.3], t=[np.inf])


def test_an_oscillating_source_has_no_steady_state():
    with pytest.raises(NoSteadyStateError, match="oscillates"):
        semianalytic.solve(cases.load("seasonal"), t=[np.inf])


@pytest.mark.parametrize(
    ("name", "route", "reason"),
    [
        ("problem-d", "case-i", "retardation differs between species"),
        ("general-retardation", "case-ii", "retardation differs between layers"),
        ("equal-rates", "case-i", "defective"),
    ],
)
def test_a_forced_route_says_why_it_does_not_apply(name, route, reason):
    with pytest.raises(semianalytic.RouteError, match=reason):
        semianalytic.solve(cases.load(name), route=route)


@pytest.mark.parametrize("inversion", semianalytic.INVERSIONS[1:])
@pytest.mark.parametrize("name", ["peclet-1e5", "seasonal"])
def test_a_named_method_that_is_wrong_says_so(name, inversion):
    case = cases.load(name)
    with pytest.warns(AccuracyWarning, match=inversion):
        solution = semianalytic.solve(case, inversion=inversion)
    error = np.abs(solution.concentration - cases.stored_values(case))
    assert np.nanmax(error) > 1e-4
    assert not (error > 1.01 * solution.error_estimate + 1e-13).any()


@pytest.mark.slow
def test_an_unreachable_tolerance_warns(small):
    with pytest.warns(AccuracyWarning, match="above the tolerance"):
        assert not semianalytic.solve(small, tolerance=1e-18).accurate


def test_a_request_past_the_limits_is_refused(small):
    with pytest.raises(InputError, match="above the limit"):
        semianalytic.solve(small, x=np.linspace(0, 5, 100_000), t=np.linspace(1, 2, 100_000))


@pytest.mark.slow
def test_many_points_in_blocks_match_few(small):
    many, few = (semianalytic.solve(small, x=np.linspace(0, 5, count)) for count in (20_001, 21))
    assert np.abs(many.concentration[:, ::1000] - few.concentration).max() < 1e-10


def test_a_steady_state_that_must_spread_against_the_flow():
    """The outlet's value fills the column in the end, after a time of about exp(Peclet)."""

    def column(peclet):
        return Case(
            ["c"],
            [Layer(1, 0.3, 1, dispersion=1 / peclet)],
            Boundary(),
            Boundary("concentration", {"c": 2}),
        )

    assert semianalytic.solve(column(100), x=[0], t=[np.inf])["c"].item() == pytest.approx(
        2, abs=1e-10
    )
    with pytest.warns(AccuracyWarning):
        semianalytic.solve(column(1000), x=[0], t=[np.inf])


def test_a_closed_reversible_pair_comes_to_equilibrium():
    layers = [Layer(1, 0.3, 0, dispersion=0.05, initial=initial) for initial in ([1, 0], 0)]
    case = Case(["a", "b"], layers, Boundary(), matrix=[[-0.3, 0.1], [0.3, -0.1]])
    assert (
        np.abs(semianalytic.solve(case, x=[0, 2], t=[np.inf]).concentration - [0.125, 0.375]).max()
        < 1e-10
    )


def test_a_column_that_fills_too_slowly_to_follow_is_a_miss_and_not_unbounded():
    layer = Layer(1, 0.3, velocity=-1, dispersion=0.0025)
    case = Case(["A"], [layer], Boundary("concentration", {"A": 1}))
    with pytest.warns(AccuracyWarning):
        assert semianalytic.solve(case, x=[0.9], t=[np.inf]).error_estimate.item() == np.inf

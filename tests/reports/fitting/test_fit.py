"""Fits to data from closed forms and from the solver. Exact data give five digits or more."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from scipy import stats
from scipy.special import erfc

import plumebench as pb
from reports.fitting.parameters import Parameters
from reports.fitting.search import Search

T = np.linspace(2, 9, 15)
V, D, R = "layer.1.velocity", "layer.1.dispersion", "layer.1.retardation"


def column(v=2.0, D=0.7, c=1.0):
    return pb.Case(["c"], [pb.Layer(inf, 0.3, v, D)], pb.Boundary("concentration", {"c": c}))


def step(v=2.0, D=0.7, t=T, x=10):
    """Ogata and Banks' solution."""
    width = 2 * np.sqrt(D * t)
    return (erfc((x - v * t) / width) + np.exp(v * x / D) * erfc((x + v * t) / width)) / 2


def noisy(seed=0):
    return step() + np.random.default_rng(seed).normal(0, 0.01, T.size)


def fit(case, values, t=T, **options):
    return pb.fit(case, ([10], t, values), **options)


def said(result):
    return "\n".join(check.detail for check in result.checks)


def test_a_linear_parameter_has_the_error_of_weighted_regression():
    values, weights, shape = 3 * noisy(), np.linspace(1, 4, T.size), step()
    result = fit(column(), values, free="inlet.value.c", weights=weights)
    slope = weights @ (shape * values) / (weights @ shape**2)
    squares = weights @ (values - slope * shape) ** 2
    error = np.sqrt(squares / 14 / (weights @ shape**2))
    [row] = result.rows
    assert (row["value"], row["standard_error"]) == pytest.approx((slope, error), rel=1e-6)
    interval = stats.t.interval(0.95, 14, slope, error)
    assert (row["lower_95"], row["upper_95"]) == pytest.approx(interval)
    assert result.table("summary").rows[0]["sum_of_squares"] == pytest.approx(squares)
    assert result.case == column(c=row["value"])


def test_errors_and_correlation_match_scipy_on_the_closed_form():
    from scipy.optimize import curve_fit

    best, covariance = curve_fit(lambda t, v, D: step(v, D, t), T, noisy(), [2, 1])
    errors = np.sqrt(np.diag(covariance))
    result = fit(column(1, 3), noisy(), free=[V, D])
    assert result.passed
    assert [row["value"] for row in result.rows] == pytest.approx(best, rel=1e-5)
    assert [row["standard_error"] for row in result.rows] == pytest.approx(errors, rel=1e-3)
    correlation = result.table("correlations").rows[0][D]
    assert correlation == pytest.approx(covariance[0, 1] / errors.prod(), abs=1e-3)


@pytest.mark.slow
def test_the_intervals_cover_95_percent():
    """With five values, a normal quantile would cover 85%. The closed form stands in for speed."""
    t, true = np.linspace(3.5, 6.5, 5), np.array([2, 0.7])
    free = Parameters.of(column, {"v": (2, 0.1, 9), "D": (0.7, 0.01, 9)})
    covered = []
    for data in step(t=t) + np.random.default_rng(0).normal(0, 0.01, (150, t.size)):
        search = Search(lambda p, data=data: data - step(*p, t), free, np.linalg.norm(data), 500)
        lower, upper = search.best().intervals
        covered += list((lower < true) & (true < upper))
    assert np.mean(covered) == pytest.approx(0.95, abs=0.038)  # three standard deviations


def test_si_units_and_a_start_at_zero():
    def clay(diffusion, rate):
        layer = pb.Layer(inf, 0.4, 0, diffusion=diffusion)
        inlet = pb.Boundary("concentration", {"c": 1e-12})
        return pb.Case(["c"], [layer], inlet, reactions=[pb.Reaction("c", rate)])

    data = pb.solve(clay(3e-10, 2e-9), x=np.linspace(0.05, 1, 8), t=[3e8, 1e9])
    result = pb.fit(clay(1e-9, 0), data, free=["layer.1.diffusion", "reaction.1.rate"])
    assert list(result.values.values()) == pytest.approx([3e-10, 2e-9], rel=1e-5, abs=0)
    assert [check.name for check in result.checks] == ["convergence"]


@pytest.mark.slow
def test_a_start_whose_front_is_nowhere_near_the_data():
    result = fit(column(60, 0.7), step(), free=V)
    assert result.passed
    assert result.values[V] == pytest.approx(2)


@pytest.mark.slow
def test_logarithms_reach_far_into_the_tail():
    t = np.array([0, 0.3, 0.5, 1, 3, 6])
    values = np.append(0, step(t=t[1:]))
    assert values[1] < 1e-40
    with pytest.warns(pb.InputWarning, match="left out 1 of 6 values as 0 or less"):
        result = fit(column(D=1), values, t, free=D, log=True)
    assert result.passed
    assert result.values[D] == pytest.approx(0.7, rel=1e-6)


def test_logarithms_of_noise_are_refused():
    with pytest.raises(pb.InputError, match=r"above their noise, got -0\.004"):
        fit(column(), [0.003, -0.004, 0.5, 0.9], [1, 2, 5, 7], free=D, log=True)


def test_the_inlets_own_value_at_the_start_is_left_out():
    data = [0, 10], [0, 5], [[1, 0], [1, step(t=5)]]
    with pytest.warns(pb.InputWarning, match="left out 1 of 4 values as on a jump"):
        result = pb.fit(column(c=2), data, free="inlet.value.c")
    assert result.values["inlet.value.c"] == pytest.approx(1)


def test_a_fitted_value_with_no_logarithm_fails():
    result = fit(column(), [0.01, 0.5, 0.9], [0, 5, 7], free="inlet.value.c", log=True)
    assert not result.passed
    assert "1 fitted values are 0 or less" in said(result)


@pytest.mark.slow
def test_parameters_that_cannot_be_separated_or_do_nothing():
    free = [V, D, R, "inlet.value.c", "layer.1.water_content"]
    result = fit(column(), noisy(), free=free, max_solves=500)
    assert f"cannot separate {V}, {D} and {R}:" in said(result)
    assert "layer.1.water_content has no effect" in said(result)
    assert result.values["layer.1.water_content"] == 0.3
    alone = fit(column(), noisy(), free=[V, D, "inlet.value.c"]).rows[2]["standard_error"]
    errors = [row["standard_error"] for row in result.rows]
    assert errors == pytest.approx([inf, inf, inf, alone, inf], rel=1e-3)


def test_a_high_correlation():
    early = np.linspace(2, 2.6, 6)
    result = fit(column(), step(t=early), early, free=[V, "inlet.value.c"])
    assert f"cannot separate {V} and inlet.value.c well" in said(result)


@pytest.mark.slow
def test_a_fit_that_is_worse_than_the_mean_says_so():
    assert "hardly describes" in said(fit(column(), step()[::-1], free="inlet.value.c"))
    assert "hardly describes" not in said(fit(column(), noisy(), free="inlet.value.c"))


@pytest.mark.slow
def test_a_bound():
    result = fit(column(), noisy(), free={V: (1, 0.5, 1.9)})
    assert result.passed
    assert (result.values[V], result.rows[0]["note"]) == (1.9, "on its upper bound")


@pytest.mark.slow
def test_the_last_value_that_a_function_can_take_is_a_bound():
    def limited(v):
        return column(v, 0.7 if v < 1.9 else -1)

    result = fit(limited, noisy(), free={"v": 1.5})
    assert result.values["v"] == pytest.approx(1.9, rel=1e-4)
    assert "v ends on its upper bound" in said(result)


def test_as_many_values_as_parameters():
    result = fit(column(1.8, 1), step(t=T[5:7]), T[5:7], free=[V, D])
    assert "no more values (2) than parameters (2)" in said(result)
    assert [row["standard_error"] for row in result.rows] == [None, None]


@pytest.mark.slow
def test_a_fit_that_nothing_moves_does_not_pass():
    result = fit(column(), noisy(), free="layer.1.water_content")
    assert not result.passed


@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        (column, {"free": {"speed": 1}}, "cannot take speed"),
        (column, {"free": ["v"]}, "needs a starting value"),
        (column, {"free": {"D": -1}}, "at the starting values: dispersion must be positive"),
        (lambda v: v, {"free": {"v": 1}}, "must return a Case"),
        (column(), {"free": V, "weights": [1, 2]}, "15 values, but 2 weights"),
        (column(), {"free": V, "weights": -np.ones(15)}, "0 or more"),
        (column(), {"free": V, "weights": {"d": 1}}, "unknown species or file 'd'"),
        (column(), {"free": V, "weights": 0}, "no value is left"),
        (column(), {"free": V, "sigma": "sd"}, "only a table"),
        (column(), {"free": V, "at": 11}, "the nearest are 10"),
    ],
)
def test_refusals(case, options, message):
    with pytest.raises(pb.InputError, match=message):
        fit(case, step(), **options)


def test_an_array_of_weights_follows_the_rows_of_a_file(small, tmp_path):
    path = tmp_path / "wells.csv"
    path.write_text("t,x,A,B\n12,1,0.9,0.2\n4,1,0.5,\n8,1,0.8,0.1\n")
    with pytest.warns(pb.InputWarning, match="missing"):
        result = pb.fit(small, path, free="inlet.value.A", weights=[[1, 2], [3, 4], [5, 6]])
    weights = {(row["species"], row["t"]): row["weight"] for row in result.table("residuals").rows}
    assert weights == {("A", 12): 1, ("B", 12): 2, ("A", 4): 3, ("A", 8): 5, ("B", 8): 6}


def test_cell_averages():
    """At the steady state, c = exp(-k x) with k^2 = rate / D."""
    layers = [pb.Layer(inf, 0.3, 0, 2)]
    case = replace(column(), layers=layers, reactions=[pb.Reaction("c", 1)])
    means = -np.diff(np.exp(-1.5 * np.arange(5))) / 1.5
    data = np.arange(4) + 0.5, [inf], means
    result = pb.fit(case, data, free="reaction.1.rate", cell_averages=True)
    assert result.values["reaction.1.rate"] == pytest.approx(2 * 1.5**2)


def test_sensitivities_match_the_closed_form():
    """A complex step differentiates it exactly. Scaling v, D and R together changes nothing."""
    by_v, by_D = step(v=2 + 1e-20j).imag * 1e20, step(D=0.7 + 1e-20j).imag * 1e20
    slopes = pb.sensitivities(column(), [V, D, R, "layer.1.initial"], x=[10], t=T)
    expected = [by_v, by_D, -2 * by_v - 0.7 * by_D, 1 - step()]
    for found, true in zip(slopes.values(), expected, strict=True):
        assert found.shape == (T.size, 1, 1)
        assert found.ravel() == pytest.approx(true, abs=1e-7)
    of_function = pb.sensitivities(column, {"D": (0.7, 0.7, 1)}, x=[10], t=T)["D"]
    assert of_function.ravel() == pytest.approx(by_D, abs=1e-7)


@pytest.mark.parametrize("start", [0, 1e-30, 0.1])
@pytest.mark.slow
def test_a_rate_that_the_data_push_below_zero(start):
    case = replace(column(), reactions=[pb.Reaction("c", start)])
    result = fit(case, 1.02 * step(), free="reaction.1.rate")
    assert result.passed
    assert (result.rows[0]["value"], result.rows[0]["note"]) == (0, "on its lower bound")

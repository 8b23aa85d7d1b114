"""A fit finds the lowest minimum from a poor start, and its errors take in any that rivals it."""

from math import inf

import numpy as np
import pytest

import plumebench as pb

pytestmark = pytest.mark.slow

T = np.linspace(2, 50, 25)
KEYS = ["layer.1.dispersivity", "layer.1.store.1.water_content", "layer.1.store.1.exchange"]


def tracer(dispersivity, water_content, exchange):
    store = pb.Store("immobile", water_content=water_content, exchange=exchange)
    layer = pb.Layer(10, 0.3, 1, dispersivity=dispersivity, stores=[store])
    return pb.Case(["c"], [layer], pb.Boundary("flux", {"c": pb.Term(1, stop=2)}))


def test_exact_data_give_the_true_values_and_not_a_local_minimum():
    """The start alone ends at a faster exchange and more dispersion, with errors of 20% or less."""
    true, start = (0.4, 0.3, 0.1), tracer(2.3, 0.15, 0.022)
    data = pb.solve(tracer(*true), x=[10], t=T)
    alone = pb.fit(start, data, free=KEYS, max_solves=500)
    assert alone.values[KEYS[0]] > 2 * true[0]
    assert "no other start is tried" in alone.checks[0].detail
    result = pb.fit(start, data, free=KEYS)
    assert list(result.values.values()) == pytest.approx(true, rel=1e-5)
    assert [check.name for check in result.checks] == ["convergence"]


def source(amplitude):
    return pb.Case(["c"], [pb.Layer(inf, 0.3, 1, 1)], pb.Boundary("flux", {"c": amplitude}))


def measured(noise):
    exact = pb.solve(source(1), x=[10], t=T)["c"].ravel()
    return [10], T, exact + np.random.default_rng(0).normal(0, noise, T.size)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_the_errors_take_in_a_minimum_that_fits_as_well(noise):
    """The amplitude is 1 at both p = 1 and p = 4."""
    result = pb.fit(lambda p: source(p / 5 + 0.8 / p), measured(noise), free={"p": 0.7})
    [row] = result.rows
    assert row["value"] == pytest.approx(1, abs=0.02)
    assert 0.98 < row["lower_95"] < 1.001 and 3.999 < row["upper_95"] < 4.1
    assert row["standard_error"] > 1
    assert row["note"] == "another minimum"
    assert result.checks[1].detail.startswith("the data do not rule out p = ")
    assert result.passed


def test_a_minimum_that_the_data_rule_out_is_no_rival_and_every_run_is_the_same():
    """The amplitude is 1 at p = 10, and dips to 1.1 near p = 1."""

    def case(p):
        u = np.log10(p)
        return source(1 + u**2 * (u - 1) ** 2 + 0.1 * (1 - u))

    first, second = (pb.fit(case, measured(0.01), free={"p": (1, 0.1, 11)}) for _ in range(2))
    [row] = first.rows
    assert (row["value"], row["note"]) == (pytest.approx(10, rel=0.1), "")
    assert "from another start" in first.checks[0].detail
    assert first.rows == second.rows

"""What `verify` passes, fails, and leaves untested."""

import json
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import cases
import finitevolume
import reports
import semianalytic
from cases import InputWarning, Output
from reports.work import attempt


def true(case):
    return semianalytic.solve(case).concentration


def verdicts(case, *results, **options):
    study = reports.verify(case, *results, **{"diagnose": False} | options)
    assert all(row["passed"] for row in study.rows) == study.passed
    return [row["verdict"] for row in study.rows], study.passed


def run(plumebench, case, values, *options):
    cases.save(case, "case.toml")
    t, x = np.meshgrid(case.times(), case.positions(), indexing="ij")
    table = np.column_stack([t.ravel(), x.ravel(), values.reshape(t.size, -1)])
    np.savetxt("out.csv", table, delimiter=",", header=",".join(["t", "x", *case.species]))
    return plumebench("verify", "case.toml", "out.csv", "--no-diagnose", *options)


@pytest.mark.parametrize("name", ["slug", "far"])
@pytest.mark.parametrize(
    ("factor", "verdict"),
    [(0, "fail"), (2, "fail"), (1.0011, "fail"), (1.0009, "pass")],
)
def test_the_scale_is_the_largest_true_value(request, name, factor, verdict):
    case = request.getfixturevalue(name)
    (row,) = reports.verify(case, factor * true(case), diagnose=False).rows
    assert (row["verdict"], row["passed"]) == (verdict, verdict == "pass")
    assert row["peak"] == pytest.approx(true(case).max(), rel=1e-6, abs=0)
    assert row["relative_error"] == pytest.approx(abs(factor - 1), rel=1e-3)


def test_values_that_are_not_graded_do_not_set_the_scale(trace, tmp_path):
    """Neither the parent, nor the value at t = 12 and x = 0, is in the file."""
    (tmp_path / "out.csv").write_text("t,x,B\n4,0,0\n12,5,0\n")
    with pytest.warns(InputWarning, match="no values of A"):
        (row,) = reports.verify(trace, tmp_path / "out.csv", species="B", diagnose=False).rows
    assert (row["verdict"], row["relative_error"]) == ("fail", 1)


@pytest.mark.parametrize(("factor", "verdict"), [(1, "pass"), (0, "fail"), (1.002, "fail")])
def test_a_trace_daughter_is_graded_on_its_own_peak(trace, factor, verdict):
    found = verdicts(trace, true(trace) * [1, factor], per_species=True)
    assert found == (["pass", verdict], verdict == "pass")


def test_an_untested_species_is_named_with_the_remedy(plumebench, trace):
    result = run(plumebench, trace, true(trace) * [1, 0])
    assert result.exit_code == 0
    assert "Not tested: B (zeros would have passed; use --per-species)" in result.stdout
    rows = json.loads(run(plumebench, trace, true(trace), "--json").stdout)
    assert [(row["verdict"], row["passed"]) for row in rows] == [
        ("pass", True),
        ("not tested", True),
    ]
    assert [row["reason"] for row in rows] == ["", "zeros would have passed; use --per-species"]


def test_a_species_that_zeros_would_pass_can_still_fail(trace):
    assert verdicts(trace, true(trace) + np.array([0, 0.1])) == (["pass", "fail"], False)


@pytest.mark.slow
def test_nothing_tested_is_no_pass(plumebench, unreached):
    zeros = np.zeros((2, 2))
    result = run(plumebench, unreached, zeros, "--json")
    (row,) = json.loads(result.stdout)
    assert (result.exit_code, row["verdict"], row["passed"], row["peak"]) == (
        1,
        "not tested",
        False,
        None,
    )
    assert "Not tested: c (" in result.stderr
    with pytest.raises(AssertionError, match="NOT TESTED"):
        reports.assert_verified(unreached, zeros)
    assert verdicts(unreached, zeros + 0.1) == (["fail"], False)


def test_each_file_must_test_something(far):
    ahead = [8, 9], [0.01], np.zeros(2)
    assert verdicts(far, true(far), ahead) == (["pass", "not tested"], False)


@pytest.mark.parametrize(
    ("peak", "status", "verdict"),
    [(0.1, 1, "fail"), (10, 0, "pass"), (1e4, 1, "not tested")],
)
def test_a_scale_by_hand(plumebench, slug, peak, status, verdict):
    result = run(plumebench, slug, true(slug) + 2e-3, "--peak", peak, "--json")
    (row,) = json.loads(result.stdout)
    assert (result.exit_code, row["verdict"], row["peak"]) == (status, verdict, peak)
    assert row["relative_error"] == pytest.approx(2e-3 / peak)


@pytest.mark.parametrize(
    ("error", "options", "passed"),
    [
        (3.9e4, {}, True),
        (4.1e4, {}, False),
        (np.nan, {}, False),
        (5.9, {"peak": 3}, True),
        (6.1, {"peak": 3}, False),
        (0.5, {"per_species": True}, True),
        (0.7, {"per_species": True}, False),
    ],
)
def test_a_tolerance_of_two_gives_no_verdict(slug, error, options, passed):
    """Only what is absurd does not pass: twice 1% of the source's 2e6, or twice the given peak."""
    study = reports.verify(slug, true(slug) + error, tolerance=2, diagnose=False, **options)
    verdict = "not tested" if passed else "fail"
    assert (study.rows[0]["verdict"], study.rows[0]["passed"]) == (verdict, passed)
    assert (study.checks[0].verdict, study.passed) == (verdict, passed)


@pytest.mark.parametrize(("error", "passed"), [(2e-6, True), (4e-6, False)])
def test_without_a_verdict_a_trace_species_has_a_floor(trace, error, passed):
    """A's peak is 1.4, so B may be off by twice 1.4e-6."""
    values = true(trace) + np.array([0, error])
    assert verdicts(trace, values, tolerance=2, per_species=True)[1] == passed


def rough_solver(monkeypatch, least_tolerance):
    """The solver is off by 1e-9, and says so, unless it is asked for this tolerance or less."""
    solve = semianalytic.solve

    def rough(case, tolerance=1e-10, **request):
        found = solve(case, **request)
        if tolerance <= least_tolerance:
            return found
        wrong = found.concentration + 1e-9
        return replace(found, concentration=wrong, error_estimate=found.error_estimate + 2e-9)

    monkeypatch.setattr(semianalytic, "solve", rough)


def test_a_rough_reference_is_computed_again(trace, monkeypatch):
    values = true(trace)
    rough_solver(monkeypatch, 1e-12)
    monkeypatch.setitem(sys.modules, "flint", None)
    assert verdicts(trace, values, per_species=True) == (["pass", "pass"], True)


@pytest.mark.parametrize("obstacle", ["not installed", "too slow"])
def test_a_reference_that_stays_rough_passes_nothing(trace, monkeypatch, obstacle):
    values = true(trace)
    rough_solver(monkeypatch, 0)
    if obstacle == "not installed":
        monkeypatch.setitem(sys.modules, "flint", None)
    else:
        monkeypatch.setattr("reports.verification.graded_result.digits_cost", lambda *_: np.inf)
    assert verdicts(trace, values, per_species=True) == (["pass", "not tested"], True)
    assert verdicts(trace, values + np.array([0, 1e-7]), per_species=True)[0] == ["pass", "fail"]
    assert verdicts(trace, values, tolerance=1e-10) == (["not tested"] * 2, False)


def test_multiple_precision_decides_what_double_precision_cannot(far, monkeypatch):
    case = replace(far, output=Output([8, 9], [2.2]))
    values = semianalytic.solve_digits(case, 25).concentration
    rough_solver(monkeypatch, 0)
    assert 0 < values.max() < 1e-15
    assert verdicts(case, values) == (["pass"], True)
    assert verdicts(case, 1.002 * values) == (["fail"], False)


@pytest.mark.slow
def test_cell_averages_are_as_fine_as_the_scale_needs(far):
    """Over each cell, the concentration falls by a factor of 1e5 or more."""
    z, weights = np.polynomial.legendre.leggauss(40)
    centres = np.array([6.5, 8.0])
    values = semianalytic.solve(far, x=(centres[:, None] + 0.75 * z).ravel(), t=2.5)["c"]
    means = values.reshape(2, -1) @ weights / 2
    options = {"cell_width": 1.5, "tolerance": 1e-6}
    assert verdicts(far, (centres, [2.5], means), **options) == (["pass"], True)
    assert verdicts(far, (centres, [2.5], means * (1 + 2e-6)), **options) == (["fail"], False)


@pytest.mark.slow
def test_the_cause_is_sought_in_the_species_that_fails(trace):
    """A little dispersion explains the parent's error, and not why the daughter is missing."""
    layers = [replace(layer, dispersivity=layer.dispersivity + 2e-4) for layer in trace.layers]
    values = true(replace(trace, layers=layers)) * [1, 0]
    rows = reports.verify(trace, values, per_species=True).rows
    assert [(row["verdict"], row["cause"]) for row in rows] == [("pass", None), ("fail", None)]


@pytest.mark.slow
@pytest.mark.usefixtures("shared_trials")
def test_the_order_from_several_resolutions(small):
    runs = [
        finitevolume.solve(small, nodes=nodes, x=np.linspace(0, 5, nodes)) for nodes in (151, 51)
    ]
    assert reports.assert_verified(small, *runs, order=2).rows[0]["order"] == pytest.approx(
        2, abs=0.05
    )
    with pytest.raises(AssertionError, match="3 is expected"):
        reports.assert_verified(small, *runs, order=3)


def refinement(case, coarse, fine, **options):
    """Results that are off by these shares of the true values, at spacings of 3 and 1."""
    results = [true(case) * (1 + np.array(share)) for share in (coarse, fine)]
    return reports.assert_verified(case, *results, spacings=[3, 1], diagnose=False, **options)


@pytest.mark.parametrize(
    ("coarse", "fine", "options"),
    [
        (4.5e-3, 5e-4, {}),
        (3**1.81 * 5e-4, 5e-4, {}),
        (0.45, 0.05, {"tolerance": 1}),
    ],
)
def test_an_order_that_is_shown(far, coarse, fine, options):
    row = refinement(far, coarse, fine, order=2, **options).rows[1]
    assert row["least_order"] == pytest.approx(np.log(coarse / fine) / np.log(3), abs=1e-4)
    assert row["order"] == pytest.approx(row["least_order"], abs=1e-4)


@pytest.mark.parametrize(
    ("coarse", "fine", "options", "message"),
    [
        (3**1.79 * 5e-4, 5e-4, {}, "order is 1.79"),
        (4.5e-2, 5e-3, {}, "order is 2.00"),
        (4.5e-3, 5e-4, {"peak": 1}, "NOT TESTED"),
        (-1, 5e-4, {}, "No order can be seen"),
        (np.nan, 5e-4, {}, "No order can be seen"),
    ],
)
def test_an_order_needs_its_evidence(far, coarse, fine, options, message):
    with pytest.raises(AssertionError, match=message):
        refinement(far, coarse, fine, order=2, **options)


@pytest.mark.parametrize(("unit", "message"), [(1e-10, "No order"), (2e-9, r"order is 1\.26")])
def test_the_references_error_counts_against_an_order(small, monkeypatch, unit, message):
    """The errors fall as 9 to 1, but the reference is only good to 2e-9: ln(16 / 4) / ln(3)."""
    rough_solver(monkeypatch, 0)
    results = true(small) + 9 * unit, true(small) + unit
    with pytest.raises(AssertionError, match=message):
        reports.assert_verified(small, *results, spacings=[3, 1], order=2)


@pytest.mark.slow
def test_no_order_is_seen_where_nothing_has_arrived(unreached):
    results = np.full((2, 2), 9e-9), np.full((2, 2), 1e-9)
    for tolerance in (1e-3, 1):
        with pytest.raises(AssertionError, match="No order can be seen"):
            reports.assert_verified(
                unreached, *results, spacings=[3, 1], order=2, tolerance=tolerance
            )


def test_no_order_is_seen_between_different_times(small):
    runs = [semianalytic.solve(small, t=time) for time in (4, 12)]
    results = [
        (run.x, run.t, run.concentration + error)
        for run, error in zip(runs, (9e-4, 1e-4), strict=True)
    ]
    with pytest.raises(AssertionError, match="No order can be seen"):
        reports.assert_verified(small, *results, spacings=[3, 1], order=2)


def test_with_per_species_the_order_is_that_of_the_worst(trace):
    shares = [9e-5, 1.5e-3], [1e-5, 5e-4]
    refinement(trace, *shares, order=2)
    with pytest.raises(AssertionError, match=r"order is 1\.00"):
        refinement(trace, *shares, order=2, per_species=True)


def test_a_species_that_is_absent_has_no_say_in_the_order(small):
    case = replace(small, reactions=[])
    results = [true(case) * (1 + share) + np.array([0, 5e-10]) for share in (9e-5, 1e-5)]
    study = reports.assert_verified(case, *results, spacings=[3, 1], order=2, per_species=True)
    assert [row["verdict"] for row in study.rows] == ["pass", "not tested"] * 2


def test_the_check_quotes_the_species_that_fails(trace):
    values = true(trace) * [1.0005, 0.998]
    (check,) = reports.verify(trace, values, per_species=True, diagnose=False).checks
    assert f"2.00e-03 of the peak ({true(trace)[..., 1].max():.3g})" in check.detail


@pytest.mark.slow
def test_no_call_touches_the_warning_filters(far, monkeypatch):
    """Even for a moment, which other threads would see."""
    solve, seen, values = semianalytic.solve, [], true(far)

    def watched(case, **settings):
        seen.append(warnings.filters)
        return solve(case, **settings)

    monkeypatch.setattr(semianalytic, "solve", watched)
    calls = [
        lambda: reports.verify(far, values, tolerance=1e-13),
        lambda: reports.convergence(
            far, nodes=[11, 21], solver=lambda *_, **__: values, inversions=False
        ),
        lambda: attempt(watched, far, tolerance=1e-19),
    ]
    filters = warnings.filters
    with ThreadPoolExecutor(3) as pool:
        *_, outcome = pool.map(lambda call: call(), calls)
    assert "above the tolerance" in outcome.reason
    assert len(seen) >= 3
    assert all(other is filters for other in [*seen, warnings.filters])

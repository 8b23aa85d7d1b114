"""No property passes because its evidence is missing."""

from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np
import pytest

import cases
import finitevolume
import semianalytic
from reports.campaign.checks import properties
from reports.campaign.checks.properties import CONTROL, PROPERTIES, check_subject
from reports.campaign.checks.subject import UNTESTED, Finding, Subject, quietly

CASE = replace(cases.loads(CONTROL), output=cases.Output([0, 0.4, 2], [2]))
BEYOND_THE_GRID = replace(CASE, layers=[replace(layer, dispersion=1e-5) for layer in CASE.layers])
SOLVING = [name for name in PROPERTIES if name != "writing and reading"]
grid = cache(finitevolume.solve)


def changed(got, factor=1.0, estimate=None, **fields):
    estimate = (
        got.error_estimate if estimate is None else np.full(got.concentration.shape, estimate)
    )
    return replace(got, concentration=got.concentration * factor, error_estimate=estimate, **fields)


def broken(factor=1.0, estimate=None, **fields):
    def solve(case, **settings):
        return changed(semianalytic.solve(case, **settings), factor, estimate, **fields)

    return solve


def emptied(balance, value):
    return replace(
        balance, **{name: np.full(array.shape, value) for name, array in vars(balance).items()}
    )


@pytest.fixture(autouse=True)
def remembered_grid(monkeypatch):
    monkeypatch.setattr(finitevolume, "solve", grid)


def verdict(name, solver, case=CASE, **options):
    return (PROPERTIES[name](Subject(case, solver, **options)) or UNTESTED).verdict


@pytest.mark.slow
def test_working_solvers_pass_every_property():
    row = check_subject(Subject(CASE))
    assert (row["verdict"], row["passed"], row["reason"], row["stood_in"]) == ("pass", True, "", [])
    assert row["tested"] == list(row["shares"]) == list(PROPERTIES)
    assert 0 < row["exact_error"] < 1e-10 < row["error"] < 1e-5


@pytest.mark.parametrize("name", SOLVING)
@pytest.mark.parametrize(
    "fault",
    [
        {"factor": 0.0},
        {"factor": 0.0, "estimate": 0.0},
        {"factor": np.nan},
        {"factor": np.inf},
        {"estimate": 1e3},
        {"estimate": np.inf},
        {"estimate": np.nan},
        {"estimate": -1.0},
    ],
    ids=str,
)
@np.errstate(all="ignore")
def test_no_property_passes_a_solver_that_gives_no_evidence(name, fault):
    assert verdict(name, broken(**fault)) != "pass"


@pytest.mark.parametrize(
    "fault",
    [
        {"factor": 0.0},
        {"factor": 2.0},
        {"factor": 1 + 1e-6, "peak": 1e30},
        {"estimate": 1e-9},
        {"accurate": False},
    ],
    ids=str,
)
def test_a_broken_solver_fails_without_the_grid(fault, monkeypatch):
    monkeypatch.setitem(
        PROPERTIES, "solvers agree", lambda subject: Finding(0, 0, 0) if subject.control else None
    )
    row = check_subject(Subject(CASE, broken(**fault)))
    assert (row["verdict"], row["passed"]) == ("fail", False)


@pytest.mark.parametrize(
    "name", sorted(set(SOLVING) - {"ten digits", "non-negative", "maximum principle"})
)
def test_each_property_notices_a_small_error(name):
    """A factor that differs from call to call, far below the values but above their estimates."""
    calls, size = count(1), 1e-3 if name == "solvers agree" else 1e-7

    def solve(case, **settings):
        got = semianalytic.solve(case, **settings)
        factor = 1 + size * next(calls)
        if name == "steady state":
            factor = np.where(np.isinf(got.t), factor, 1)[:, None, None]
        return changed(got, factor)

    assert verdict(name, solve) == "fail"


def test_the_bounds_notice_values_beyond_them():
    assert verdict("non-negative", broken(-1e-6)) == "fail"
    at_the_bound = replace(CASE, inlet=cases.Boundary("concentration", {"parent": 2.5}))
    assert verdict("maximum principle", broken(), at_the_bound) == "pass"
    assert verdict("maximum principle", broken(1 + 1e-6), at_the_bound) == "fail"


GRID_FAULTS = {
    "huge estimate": lambda got: changed(got, 3.0, 1e6),
    "huge estimate and peak": lambda got: changed(got, 3.0, 1e6, peak=1e12),
    "no estimate": lambda got: changed(got, estimate=np.nan),
    "zeros": lambda got: changed(got, 0.0, 0.0),
    "NaN": lambda got: changed(got, np.nan),
    "no account": lambda got: replace(got, mass_balance=None),
    "empty account": lambda got: replace(got, mass_balance=emptied(got.mass_balance, 0.0)),
    "NaN account": lambda got: replace(got, mass_balance=emptied(got.mass_balance, np.nan)),
    "leak": lambda got: replace(
        got, mass_balance=replace(got.mass_balance, entered=1.0001 * got.mass_balance.entered)
    ),
}


@pytest.mark.parametrize("fault", GRID_FAULTS)
def test_broken_finite_volumes_fail_a_single_case(fault, monkeypatch):
    monkeypatch.setattr(
        finitevolume, "solve", lambda case, **settings: GRID_FAULTS[fault](grid(case, **settings))
    )
    row = check_subject(Subject(CASE))
    assert (row["verdict"], row["passed"]) == ("fail", False)
    assert row["reason"].startswith("solvers agree")


def test_a_case_beyond_the_grid_passes_only_while_the_grid_works(monkeypatch):
    kept = ("ten digits", "solvers agree", "changing units", "writing and reading")
    few = {name: PROPERTIES[name] for name in kept}
    monkeypatch.setattr("reports.campaign.checks.properties.PROPERTIES", few)
    row = check_subject(Subject(BEYOND_THE_GRID))
    assert (row["verdict"], row["stood_in"], row["error"]) == (
        "pass",
        ["changing units"],
        row["exact_error"],
    )
    assert "solvers agree" not in row["tested"]
    monkeypatch.setattr(
        finitevolume,
        "solve",
        lambda case, **settings: changed(grid(case, **settings), estimate=1e-4),
    )
    assert "not tested on the control case" in check_subject(Subject(BEYOND_THE_GRID))["reason"]
    monkeypatch.setattr(
        finitevolume, "solve", lambda case, **settings: changed(grid(case, **settings), 2.0)
    )
    assert "fails on the control case" in check_subject(Subject(BEYOND_THE_GRID))["reason"]


@pytest.mark.parametrize(("share", "witness"), [(0.9e-3, True), (1.1e-3, False)])
def test_a_coarse_grid_is_no_witness(share, witness, monkeypatch):
    estimate = share * semianalytic.solve(CASE).peak
    monkeypatch.setattr(
        finitevolume,
        "solve",
        lambda case, **options: changed(grid(case, **options), estimate=estimate),
    )
    assert (properties.grid_solution(Subject(CASE)) is not None) == witness


@pytest.mark.parametrize("refused", ["case-i", "case-ii"])
def test_a_route_that_never_applies_is_found_out(refused):
    def solve(case, route="general", **settings):
        if route == refused:
            raise semianalytic.RouteError("does not apply")
        return semianalytic.solve(case, route=route, **settings)

    assert verdict("routes agree", solve) == "pass"
    assert verdict("routes agree", solve, control=True) == "not tested"


def test_a_solver_that_ignores_the_route_compares_nothing():
    assert (
        verdict("routes agree", lambda case, route=None: semianalytic.solve(case)) == "not tested"
    )


def test_a_solver_that_never_finds_a_steady_state_fails():
    def solve(case, **settings):
        if np.isinf(settings.get("t", 0)).any():
            raise cases.NoSteadyStateError("never settles")
        return semianalytic.solve(case, **settings)

    assert check_subject(Subject(CASE, solve))["reason"].startswith("steady state: not tested here")


def test_a_faint_plume_is_judged_on_its_own_size():
    faint = replace(
        CASE, reactions=[cases.Reaction("parent", rate=40)], output=cases.Output([2], [2])
    )
    own = quietly(semianalytic.solve, faint)
    assert own.concentration.max() < 1e-5 * own.peak
    assert Subject(faint).matches(2 * own.concentration, 0.0).error == pytest.approx(1)
    assert Subject(faint).matches(2 * own.concentration, 1e-5 * own.peak).verdict == "not tested"


def test_a_case_that_nothing_tests_does_not_pass(monkeypatch):
    for name in set(SOLVING) - {"ten digits"}:
        monkeypatch.setitem(
            PROPERTIES, name, lambda subject: Finding(0, 0, 0) if subject.control else UNTESTED
        )
    row = check_subject(Subject(CASE))
    assert (row["verdict"], row["tested"], row["error"]) == (
        "not tested",
        ["ten digits", "writing and reading"],
        None,
    )
    assert row["reason"] == "no property could test it"


def test_a_case_that_changes_in_its_file_fails(monkeypatch):
    monkeypatch.setattr(cases, "dumps", lambda case: CONTROL)
    assert verdict("writing and reading", broken()) == "fail"


@pytest.mark.parametrize("share", [0.9, 1.1])
def test_ten_digits_means_1e_10_of_the_peak(share):
    estimate = share * 1e-10 * semianalytic.solve(CASE).peak
    finding = properties.ten_digits(Subject(CASE, broken(estimate=estimate)))
    assert (finding.share, finding.error * 1e10) == pytest.approx((share, share))


def test_one_route_alone_compares_nothing():
    unlike = replace(CASE, layers=[replace(layer, dispersion=[0.3, 0.4]) for layer in CASE.layers])
    assert properties.routes_agree(Subject(unlike)) is None


def test_the_grid_is_a_witness_of_a_steady_state_although_its_account_is_nan_there():
    assert (
        verdict("solvers agree", broken(), replace(CASE, output=cases.Output([1], [2, np.inf])))
        == "pass"
    )


@pytest.mark.parametrize(
    ("factor", "said"), [(0.5, "off by 5.0e-01 of the peak"), (np.nan, "not finite")]
)
def test_a_failure_says_what_was_found(factor, said, monkeypatch):
    monkeypatch.setattr(
        finitevolume, "solve", lambda case, **options: changed(grid(case, **options), factor)
    )
    assert said in check_subject(Subject(CASE))["reason"]

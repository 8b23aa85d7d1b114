from dataclasses import replace

import numpy as np
import pytest

import cases
import finitevolume
import reports
import semianalytic
from reports.reference import reference_for
from reports.studies.peclet_sweep import front


def test_the_observed_order_uses_the_actual_ratios(small):
    study = reports.convergence(small, nodes=[101, 301, 501], inversions=False)
    assert [row["order"] for row in study.rows[1:]] == pytest.approx([2, 2], abs=0.02)
    assert study.rows[-1]["extrapolated_error"] < study.rows[-1]["error"] / 100
    assert study.passed


def upwind(case, nodes):
    """First-order upwinding is central differencing with an extra dispersivity of half a cell."""
    layers = [
        replace(layer, dispersivity=layer.dispersivity + 2.5 / (nodes - 1)) for layer in case.layers
    ]
    return finitevolume.solve(replace(case, layers=layers), nodes=nodes)


def biased(case, nodes=401):
    return finitevolume.solve(case, nodes=nodes).concentration + 1e-4


@pytest.mark.parametrize(("solver", "order"), [(upwind, 1), (biased, 0)])
def test_a_first_order_or_biased_solver_fails(small, solver, order):
    study = reports.convergence(small, nodes=[201, 401, 801], solver=solver, inversions=False)
    assert study.rows[-1]["order"] == pytest.approx(order, abs=0.2)
    assert not study.passed


def test_a_growing_error_has_a_negative_order(small):
    exact = semianalytic.solve(small).concentration
    study = reports.convergence(
        small, nodes=[11, 21], solver=lambda _, nodes: exact + 1e-6 * (nodes - 1), inversions=False
    )
    assert study.rows[1]["order"] == pytest.approx(-1)


def test_a_floor_is_marked(small):
    rows = reports.convergence(
        small, nodes=[2001, 4001], time_tolerance=1e-4, inversions=False
    ).rows
    assert rows[-1]["floor"]


def test_compare_passes_ours_and_keeps_a_failure_as_a_row(small):
    assert reports.compare(small).passed
    assert not reports.compare(small, solver=biased).passed
    (row,) = reports.compare(small, solver=lambda case: 1 / 0).rows
    assert (row["passed"], row["error"]) == (False, None)
    assert "ZeroDivisionError" in row["reason"]


def test_no_method_is_its_own_reference(small):
    assert reference_for(small).source == "semi-analytical solver"
    assert reference_for(small, judging_auto=True).source == "multiple precision"
    assert reference_for(front(10)).source == "closed form"
    assert reference_for(cases.load("pulse")).source == "stored values"
    assert reference_for(replace(small, name="pulse")).source != "stored values"


def test_the_peclet_limits_follow_from_the_sweep():
    study = reports.inversion("seasonal", peclet_sweep=True)
    seasonal = {row["method"]: row for row in study.rows}
    assert seasonal["talbot"]["error"] > 0.1
    assert not seasonal["talbot"]["honest"]
    limits = {row["method"]: row for row in study.table("limits").rows}
    errors = {
        row["peclet"]: row["error"] for row in study.table("peclet").rows if row["method"] == "cf"
    }
    limit = limits["cf"]["peclet_1e-6"]
    assert errors[limit] <= 1e-6 < errors[min(peclet for peclet in errors if peclet > limit)]
    assert limits["auto"]["peclet_1e-9"] == 1_000_000
    assert study.passed


def test_timing_rows(small):
    rows = reports.timing(small, repeats=2).rows
    assert [(row["solver"], row["repeats"]) for row in rows] == [
        ("semianalytic", 2),
        ("finitevolume", 2),
    ]
    assert np.less([row["error"] for row in rows], [1e-10, 1e-6]).all()

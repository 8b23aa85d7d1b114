from dataclasses import replace

import pytest

import finitevolume
import reports
import semianalytic


@pytest.mark.slow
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


def biased(case, nodes):
    return finitevolume.solve(case, nodes=nodes).concentration + 1e-4


@pytest.mark.parametrize(("solver", "order"), [(upwind, 1), (biased, 0)])
@pytest.mark.slow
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


def test_the_legend_explains_the_dotted_curves(small):
    def solver(case, nodes):
        return semianalytic.solve(case).concentration * (1 + 1 / nodes**2)

    (chart,) = reports.convergence(small, nodes=[9, 17], solver=solver, inversions=False).charts
    assert [one.label for one in chart.series][:2] == ["small", "small, extrapolated"]

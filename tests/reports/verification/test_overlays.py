from dataclasses import replace

import numpy as np
import pytest

import plumebench as pb

X, T = np.linspace(0, 5, 201), np.arange(10.0)


def spoilt(case, at, value, x=X, t=T, **options):
    """The study of the true values, but for one."""
    values = pb.solve(case, x=x, t=t).concentration.copy()
    values[at] = value
    return pb.verify(case, (x, t, values), diagnose=False, **options)


def ring(chart):
    (series,) = [series for series in chart.series if series.kind == "worst"]
    return series


def test_the_worst_point_survives_thinning_and_is_ringed(small):
    overlay, residuals = spoilt(small, (4, 37, 1), 3.0).charts
    assert (ring(overlay).label, *ring(overlay).x, *ring(overlay).y) == ("worst point", X[37], 3)
    assert any(3.0 in series.y for series in overlay.series if series.kind == "markers")
    assert "B at t = 4, x = 0.925 is 3;" in overlay.note
    assert ring(residuals).y > 2


@pytest.mark.parametrize(
    ("at", "value"), [((3, 1, 0), np.nan), ((3, 1, 0), -2.0), ((0, 1, 0), 2.0), ((4, 1, 0), 2.0)]
)
@pytest.mark.slow
def test_a_worst_point_that_is_off_an_axis_is_still_in_the_panel(small, at, value):
    t = np.array([0, 1, 5, 20, np.inf])
    study = spoilt(small, at, value, x=X[:2], t=t, log=True, log_time=True)
    for axes in pb.plot(study).axes[:2]:
        (line,) = [line for line in axes.lines if line.get_label() == "worst point"]
        to_panel = line.get_transform() + axes.transAxes.inverted()
        assert np.abs(to_panel.transform(line.get_xydata()) - 0.5).max() < 0.5 + 1e-9


def test_species_of_very_different_size_get_an_overlay_each(small):
    trace = replace(small, reactions=[pb.Reaction("A", rate=0.07, to={"B": 1e-6})])
    overlays = spoilt(trace, (4, 3, 1), 1.0, x=X[::10], log=True).charts[::2]
    assert [chart.title[:2] for chart in overlays] == ["A:", "B:"]
    assert [ring(chart).label for chart in overlays] == ["worst in this panel", "worst point"]
    assert [chart.log for chart in overlays] == ["y", "y"]
    assert [layer.number for layer in overlays[0].layers] == [1, 2]

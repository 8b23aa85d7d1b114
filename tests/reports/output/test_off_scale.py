"""A value beyond a chart's vertical range is marked at the edge, and the legend says so."""

import numpy as np
import pytest

from reports.output.figures import figure_of
from reports.records import Chart, Series


def chart(values, panels=("",), **fields):
    series = [Series("rule", np.arange(len(values)), values, panel=panel) for panel in panels]
    return Chart("errors", "Errors", "x", "error", series, **fields)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def marks(axes):
    """For each edge, 1 above and 0 below, the positions that are marked there."""
    return {line.get_ydata()[0]: line.get_xdata().tolist() for line in axes.lines[1:]}


@pytest.mark.parametrize("panels", [[""], ["left", "right"]])
def test_each_panel_marks_what_is_off_its_scale(panels):
    errors = [0.0, 1e-20, 1e-5, np.nan, 1e7, np.inf]
    figure = figure_of([chart(errors, panels, log="y", y_range=(1e-16, 1e2))])
    assert legend(figure) == ["rule", "above the scale", "below the scale"]
    for axes in figure.axes:
        assert marks(axes) == {1: [4, 5], 0: [0, 1]}
        assert axes.get_ylim() == (1e-16, 1e2)


def test_a_line_that_only_overflows_is_marked_without_a_range():
    figure = figure_of([chart([1e200, np.inf])])
    assert legend(figure) == ["rule", "above the scale"]
    assert marks(figure.axes[0]) == {1: [0, 1]}


def test_zero_is_below_any_logarithmic_scale():
    assert marks(figure_of([chart([1e-3, 0.0, 1e-30], log="y")]).axes[0]) == {0: [1]}


def test_nothing_is_marked_within_the_range():
    assert legend(figure_of([chart([0, 1], y_range=(0, 1))])) == ["rule"]

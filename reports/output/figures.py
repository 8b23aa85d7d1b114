"""Draws charts.

Okabe and Ito's colours stay apart under colour blindness. Markers and dashes repeat them.
"""

import io
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from cases import InputError

from ..records import Chart, Series
from .cells import one_line

FORMATS = ("png", "svg", "pdf")
_COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
_MARKERS = "osD^vP<X>"
_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 3)))
_STYLE = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "svg.hashsalt": "plumebench",
    "text.usetex": False,
}
_MOST_LABELS = 16  # in a legend, which must leave room for its panel
_MOST_PANELS = 60
_PANEL_CHARACTERS = 62  # that fit across a panel
_LONGEST_LABEL = 45  # characters
_KEY_CHARACTERS = 6  # the width of the sample line beside a label
_CROWDED = 80  # points, above which markers of the usual size overlap
_MOST_VECTOR_POINTS = 5000  # more are drawn as pixels, to keep SVG and PDF files small
_LARGEST_DRAWN = 1e150  # keeps Matplotlib's arithmetic on the limits of an axis from overflowing


def image_format(path: Path) -> str:
    if (suffix := path.suffix.lower().lstrip(".")) not in FORMATS:
        raise InputError(f"--plot: the name must end in .png, .svg or .pdf, got {str(path)!r}")
    return suffix


def draw(charts: Sequence[Chart], format: str) -> bytes:
    """One image, with a panel for each chart."""
    if not 0 < len(charts) <= _MOST_PANELS:
        raise InputError(
            f"--plot draws from 1 to {_MOST_PANELS} panels, and this result has {len(charts)}"
        )
    across = min(len(charts), 2) if len(charts) <= 8 else 3
    down = math.ceil(len(charts) / across)
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(5.2 * across, 4.0 * down), layout="constrained")
        panels = figure.subfigures(down, across, squeeze=False).ravel()
        for chart, panel in zip(charts, panels, strict=False):
            _panel(chart, panel)
        out = io.BytesIO()
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
        figure.savefig(out, format=format, dpi=150, metadata=undated)
    return out.getvalue()


def _panel(chart: Chart, panel: SubFigure) -> None:
    axes = panel.subplots()
    labelled: dict[str, Line2D] = {}
    for series in chart.series:
        x = _drawable(series.x, log="x" in chart.log)
        y = _drawable(series.y, log="y" in chart.log)
        (line,) = axes.plot(x, y, **_line_style(series, x.size))
        if series.label and (x.size == 0 or np.isfinite(x + y).any()):
            labelled.setdefault(series.label, line)
    _frame(chart, axes)
    if labelled:
        _legend(labelled, panel)


def _drawable(values: object, log: bool) -> np.ndarray:
    """NaN, which leaves a gap, for what the axis cannot show."""
    array = np.array(values, dtype=float)
    shown = np.abs(array) < _LARGEST_DRAWN
    if log:
        shown &= array > 0
    return np.where(shown, array, np.nan)


def _line_style(series: Series, points: int) -> dict[str, Any]:
    if series.kind == "guide":
        color, width, dash = "#555555", 0.9, series.dash + 1
    else:
        color, width, dash = _COLORS[series.color % len(_COLORS)], 1.4, series.dash
    joined = series.kind != "markers"
    marked = series.kind in ("markers", "both") or points == 1
    crowded = points > _CROWDED
    return {
        "color": color,
        "linestyle": _DASHES[dash % len(_DASHES)] if joined else "",
        "linewidth": width,
        "marker": _MARKERS[series.color % len(_MARKERS)] if marked else "",
        "markersize": 2.5 if crowded else 4.5,
        "markerfacecolor": "none",
        "markeredgewidth": 0.6 if crowded else 0.9,
        "rasterized": points > _MOST_VECTOR_POINTS,
    }


def _legend(labelled: dict[str, Line2D], panel: SubFigure) -> None:
    shown = list(labelled)[:_MOST_LABELS]
    lines = [labelled[label] for label in shown]
    labels = [textwrap.shorten(one_line(label), 200)[:_LONGEST_LABEL] for label in shown]
    title = f"the first {len(shown)} of {len(labelled)}" if len(labelled) > len(shown) else None
    fitting = _PANEL_CHARACTERS // (max(map(len, labels)) + _KEY_CHARACTERS)
    columns = max(1, min(4, fitting))
    # Labels go in afterwards, or Matplotlib would drop one that starts with an underscore.
    blanks = ["-"] * len(labels)
    legend = panel.legend(
        lines, blanks, loc="outside lower center", ncols=columns, frameon=False, title=title
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)


def _frame(chart: Chart, axes: Axes) -> None:
    # A logarithmic axis needs a value to scale itself by.
    if "x" in chart.log and any(np.isfinite(line.get_xdata()).any() for line in axes.lines):
        axes.set_xscale("log")
    if "y" in chart.log and any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        axes.set_yscale("log")
    for position in chart.interfaces:
        axes.axvline(position, color="#999999", linewidth=0.7, zorder=0)
    if chart.y_range:
        axes.set_ylim(*chart.y_range)
    if chart.log:
        axes.grid(color="#e5e5e5", linewidth=0.6)
    title = textwrap.fill(one_line(chart.title), _PANEL_CHARACTERS)
    axes.set_title(title, parse_math=False, fontsize=10, loc="left")
    axes.set_xlabel(one_line(chart.x_label), parse_math=False)
    axes.set_ylabel(one_line(chart.y_label), parse_math=False)

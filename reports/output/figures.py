"""Draws charts. Okabe and Ito's colours stay apart under colour blindness; markers and dashes repeat them."""

import io
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from cases import InputError

from ..records import Chart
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
_MOST_LABELS = 16
_MOST_PANELS = 60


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
    across = 1 if len(charts) == 1 else 2 if len(charts) <= 8 else 3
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
    handles: dict[str, Line2D] = {}
    for series in chart.series:
        x, y = (
            _drawable(values, name in chart.log)
            for name, values in (("x", series.x), ("y", series.y))
        )
        guide, crowded = series.kind == "guide", x.size > 80
        (line,) = axes.plot(
            x,
            y,
            color="#555555" if guide else _COLORS[series.color % len(_COLORS)],
            linestyle=""
            if series.kind == "markers"
            else _DASHES[(series.dash + guide) % len(_DASHES)],
            linewidth=0.9 if guide else 1.4,
            marker=_MARKERS[series.color % len(_MARKERS)]
            if series.kind in ("markers", "both") or x.size == 1
            else "",
            markersize=2.5 if crowded else 4.5,
            markerfacecolor="none",
            markeredgewidth=0.6 if crowded else 0.9,
            rasterized=x.size > 5000,
        )
        if series.label and (x.size == 0 or np.isfinite(x + y).any()):
            handles.setdefault(series.label, line)
    _frame(chart, axes)
    labels = [textwrap.shorten(one_line(label), 200)[:45] for label in handles][:_MOST_LABELS]
    if labels:
        title = f"the first {len(labels)} of {len(handles)}" if len(handles) > len(labels) else None
        columns = max(1, min(4, 62 // (max(map(len, labels)) + 6)))
        # Labels go in afterwards, or Matplotlib would drop one that starts with an underscore.
        lines, blanks = list(handles.values())[: len(labels)], ["-"] * len(labels)
        legend = panel.legend(
            lines, blanks, loc="outside lower center", ncols=columns, frameon=False, title=title
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, parse_math=False)


def _drawable(values: object, log: bool) -> np.ndarray:
    array = np.array(values, dtype=float)
    return np.where((np.abs(array) < 1e150) & ((array > 0) | (not log)), array, np.nan)


def _frame(chart: Chart, axes: Axes) -> None:
    for name, set_scale, index in (("x", axes.set_xscale, 0), ("y", axes.set_yscale, 1)):
        if name in chart.log and any(
            np.isfinite(np.asarray(line.get_xydata())[:, index]).any() for line in axes.lines
        ):
            set_scale("log")
    for position in chart.interfaces:
        axes.axvline(position, color="#999999", linewidth=0.7, zorder=0)
    if chart.y_range:
        axes.set_ylim(*chart.y_range)
    if chart.log:
        axes.grid(color="#e5e5e5", linewidth=0.6)
    axes.set_title(
        textwrap.fill(one_line(chart.title), 62), parse_math=False, fontsize=10, loc="left"
    )
    axes.set_xlabel(one_line(chart.x_label), parse_math=False)
    axes.set_ylabel(one_line(chart.y_label), parse_math=False)

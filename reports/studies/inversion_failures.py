"""What each inversion method's failure looks like: on a sharp front, and on a periodic source."""

from dataclasses import replace

import numpy as np

import cases
from cases import Output

from ..output.solutions import quantity_label, with_unit
from ..records import Chart, Series
from ..reference import reference_for
from .inversion_charts import color_of, method_line, unchecked_values
from .inversion_orders import METHODS
from .peclet_sweep import front


def failure_charts() -> list[Chart]:
    return [*_sharp_front(), _oscillating_source()]


def _sharp_front() -> list[Chart]:
    x = np.linspace(0.5, 1.3, 321)
    case = replace(front(1e4), output=Output(x.tolist(), [1.0]))
    exact = Series("closed form", x, reference_for(case).values[0, :, 0], kind="guide")
    charts = []
    for method in METHODS:
        values = unchecked_values(case, method)[0, :, 0]
        chart = Chart(
            name=f"front-{method}",
            title=f"A sharp front by {method}",
            x_label="x",
            y_label="concentration",
            series=[exact, Series(method, x, values, color_of(method), "line")],
            caption=f"A front at Peclet 10,000 by {method}, at its default order. "
            "Values outside the frame are cut off.",
            y_range=(-0.4, 1.2),
        )
        charts.append(chart)
    return charts


def _oscillating_source() -> Chart:
    seasonal = cases.load("seasonal")
    x = np.linspace(0, 3, 61)
    case = replace(seasonal, output=Output(x.tolist(), seasonal.times()[-1:].tolist()))
    series = [method_line(method, x, unchecked_values(case, method)[0, :, 0]) for method in METHODS]
    return Chart(
        name="seasonal",
        title="An oscillating source",
        x_label=with_unit("x", case.units.length),
        y_label=quantity_label(case),
        series=series,
        caption="The first species after forty cycles. "
        "The named methods all miss the source's poles, and so agree.",
    )

"""What each inversion method's failure looks like: on a sharp front, and on a periodic source."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

import cases
from cases import Output

from ...output.solutions import quantity_label, with_unit
from ...records import Chart, Series
from ...reference import reference_for
from .charts import default_values, method_series
from .peclet import front
from .sweeps import Sweep

SHARP_PECLET = 10_000


def failure_charts(sweeps: Sequence[Sweep]) -> list[Chart]:
    """`sweeps` are those on the sharp front."""
    return [*_sharp_front(sweeps), _oscillating_source(sweeps)]


def _sharp_front(sweeps: Sequence[Sweep]) -> list[Chart]:
    x = np.linspace(0.5, 1.3, 321)
    case = replace(front(SHARP_PECLET), output=Output(x.tolist(), [1.0]))
    exact = Series("closed form", x, reference_for(case).values[0, :, 0], kind="guide")
    charts = []
    for sweep in sweeps:
        method, values = sweep.contender.name, default_values(case, sweep)[0, :, 0]
        remark = "An arrowhead marks a value that is off the scale."
        if np.isnan(values).all():
            remark = f"It gives no values: {sweep.default['reason']}."
        chart = Chart(
            name=f"front-{method}",
            title=f"A sharp front by {method}",
            x_label="x",
            y_label="concentration",
            series=[exact, method_series(sweep, x, values, "line")],
            caption=f"A front at Peclet {SHARP_PECLET:,} by {method}, at its default order. "
            + remark,
            y_range=(-0.4, 1.2),
        )
        charts.append(chart)
    return charts


def _oscillating_source(sweeps: Sequence[Sweep]) -> Chart:
    seasonal = cases.load("seasonal")
    x = np.linspace(0, 3, 61)
    case = replace(seasonal, output=Output(x.tolist(), seasonal.times()[-1:].tolist()))
    series = [
        method_series(sweep, x, default_values(case, sweep)[0, :, 0], "line", dashed=True)
        for sweep in sweeps
    ]
    truth = reference_for(case).values[0, :, 0]
    margin = np.ptp(truth) / 2
    return Chart(
        name="seasonal",
        title="An oscillating source",
        x_label=with_unit("x", case.units.length),
        y_label=quantity_label(case),
        series=[*series, Series("true values", x, truth, kind="guide")],
        caption="The first species after forty cycles. "
        "At their default orders most methods miss the source's poles, and agree on a wrong curve.",
        y_range=(truth.min() - margin, truth.max() + margin),
    )

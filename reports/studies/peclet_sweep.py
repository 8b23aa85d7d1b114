"""The highest Peclet number at which each inversion method holds a given accuracy.

The problem is  dc/dt = c'' / Pe - c' - c / 2  with a flux inlet, at t = 1. It has a closed form.
"""

import numpy as np

from cases import Boundary, Case, Layer, Output, Reaction

from ..records import OF_PEAK, Chart, Column, Row, Series, Table
from .inversion_charts import DRAWN_ERRORS, color_of
from .inversion_orders import COLUMNS, METHODS, NOTE, error_of

PECLET = (1, 3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000)
LEVELS = {"1e-3": 1e-3, "1e-6": 1e-6, "1e-9": 1e-9}
_PREFIXES = {"default": "", "best": "best_"}  # of a row's keys, at each of the two orders
_REFERENCE = (
    "van Genuchten's closed form (3e-13 or better), "
    "for a decaying front from a flux inlet at x = v t = 1"
)


def front(peclet: float) -> Case:
    """A decaying front at x = 1, with points all along the column and across the front."""
    length = 1.5
    width = np.sqrt(2 / peclet)  # the standard deviation, sqrt(2 D t)
    along = np.linspace(0, length, 16)
    across = 1 + width * np.linspace(-4, 4, 17)
    x = np.union1d(along, across)
    return Case(
        species=["c"],
        layers=[Layer(np.inf, 0.3, velocity=1.0, dispersion=1 / peclet)],
        reactions=[Reaction("c", rate=0.5)],
        inlet=Boundary("flux", {"c": 1.0}),
        output=Output(x[(x >= 0) & (x <= length)].tolist(), [1.0]),
        name=f"Peclet {peclet:,.0f}",
    )


def peclet_tables(rows: list[Row]) -> list[Table]:
    """From a row for each method on each front, by rising `peclet`."""
    return [
        Table("peclet", "The Peclet sweep", OF_PEAK, _REFERENCE, COLUMNS, rows, NOTE),
        _limits_table(rows),
    ]


def peclet_charts(rows: list[Row]) -> list[Chart]:
    return [_chart(rows, which) for which in _PREFIXES]


def _limits_table(rows: list[Row]) -> Table:
    columns = [Column("method", "method")]
    limits: list[Row] = [{"method": method} for method in METHODS]
    for which, prefix in _PREFIXES.items():
        for label, level in LEVELS.items():
            key = f"{prefix}peclet_{label}"
            columns.append(Column(key, f"{label}, {which}"))
            for limit in limits:
                limit[key] = _highest_peclet(_errors(rows, limit["method"], which), level)
    title = "The highest Peclet number at which each method holds an accuracy"
    note = (
        "The level holds at this Peclet number and at every lower one tried, at the default order "
        "or at the best. The sweep runs from 1 to 1,000,000 in steps of about 3. "
        "A blank means not even at 1."
    )
    return Table("limits", title, OF_PEAK, _REFERENCE, columns, limits, note)


def _errors(rows: list[Row], method: str, which: str) -> list[float]:
    key = f"{_PREFIXES[which]}error"
    return [error_of(row, key) for row in rows if row["method"] == method]


def _highest_peclet(errors: list[float], level: float) -> int | None:
    highest = None
    for peclet, error in zip(PECLET, errors, strict=True):
        if not error <= level:
            break
        highest = peclet
    return highest


def _chart(rows: list[Row], which: str) -> Chart:
    series = []
    for method in METHODS:
        errors = np.nan_to_num(_errors(rows, method, which), nan=np.inf)
        series.append(Series(method, PECLET, np.clip(errors, *DRAWN_ERRORS), color_of(method)))
    return Chart(
        name=f"peclet-{which}",
        title=f"Error against Peclet number, {which} order",
        x_label="Peclet number",
        y_label="error / peak",
        series=series,
        caption=f"Error against the closed form, each method at its {which} order. "
        "Errors above 1e3 are drawn at 1e3.",
        log="xy",
        y_range=(3e-17, 1e4),
    )

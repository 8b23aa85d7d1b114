"""A solution as CSV, and as charts of profiles or breakthrough curves."""

import csv
import io
from collections.abc import Iterator

import numpy as np

from cases import Case, Solution
from cases.model.fields import Array

from ..records import Chart, Series
from .cells import for_spreadsheet

_MOST_CHARTS = 12


def csv_chunks(solution: Solution) -> Iterator[str]:
    """Columns t, x, each species and the row's largest error estimate, with t varying slowest."""
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(
        ["t", "x", *map(for_spreadsheet, solution.species), "error_estimate"]
    )
    yield header.getvalue()
    values = solution.concentration if solution.decimals is None else solution.decimals
    for time, block, errors in zip(
        solution.t.tolist(), values, solution.error_estimate, strict=True
    ):
        for first in range(0, solution.x.size, 20_000):
            part = slice(first, first + 20_000)
            rows = zip(
                solution.x[part].tolist(),
                block[part].tolist(),
                errors[part].max(axis=1).tolist(),
                strict=True,
            )
            yield "".join(
                f"{time},{x},{','.join(map(str, row))},{error}\n" for x, row, error in rows
            )


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def quantity_label(case: Case, quantity: str = "resident") -> str:
    units = case.units
    if quantity == "mass":
        return with_unit(
            "mass passed per unit area",
            units.concentration and units.length and f"{units.concentration} {units.length}",
        )
    return with_unit(
        "flux-averaged concentration" if quantity == "flux" else "concentration",
        units.concentration,
    )


def interfaces(case: Case, x: Array) -> list[float]:
    inner = case.coefficients.edges[1:-1]
    return inner[(inner >= x.min()) & (inner <= x.max())].tolist()


def solution_charts(case: Case, solution: Solution, markers: Solution | None = None) -> list[Chart]:
    """A profile for each time, or, if there are more times than points, a breakthrough curve for each point.

    Of very many, an evenly spread dozen are drawn. `markers` must have the same times, or the same points.
    """
    profiles = np.unique(solution.x).size >= np.unique(solution.t[np.isfinite(solution.t)]).size
    held = np.unique(solution.t if profiles else solution.x)
    name, unit = ("t", case.units.time) if profiles else ("x", case.units.length)
    charts: list[Chart] = []
    for value in held[np.unique(np.linspace(0, held.size - 1, _MOST_CHARTS).round().astype(int))]:
        series = []
        for source, kind in ((solution, "line"), (markers, "markers")):
            if source:
                along, across = (source.x, source.t) if profiles else (source.t, source.x)
                values = source.concentration if profiles else source.concentration.swapaxes(0, 1)
                order, curves = np.argsort(along), values[np.flatnonzero(across == value)[0]]
                for index, species in enumerate(source.species):
                    series.append(
                        Series(species, along[order], curves[order, index], index, kind, index)
                    )
        title = f"{case.name}, " + (
            "steady state" if np.isinf(value) else f"{name} = {value:g} {unit}".strip()
        )
        x_label = with_unit("x", case.units.length) if profiles else with_unit("t", case.units.time)
        marks = interfaces(case, solution.x) if profiles else []
        y_label = quantity_label(case, solution.quantity)
        charts.append(
            Chart(
                f"{case.name}-{len(charts) + 1}", title, x_label, y_label, series, interfaces=marks
            )
        )
    return charts

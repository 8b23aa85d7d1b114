"""Cost and memory at a usual size and at ten times it."""

import numpy as np
import pytest

import semianalytic
from cases import Boundary, Case, Layer, Output, Range, Reaction

USUAL = {"layers": 100, "points": 10_000, "times": 100, "species": 5, "Peclet": 1e5}


def column(layers=4, points=101, times=2, species=4, Peclet=100):
    names = [f"c{index}" for index in range(species)]
    chain = [
        Reaction(name, 0.3 * (i + 1) ** 2, to=dict.fromkeys(names[i + 1 : i + 2], 0.8))
        for i, name in enumerate(names)
    ]
    soil = [
        Layer(1 / layers, (0.3, 0.4)[index % 2], dispersivity=1 / Peclet) for index in range(layers)
    ]
    output = Output(Range(0, 1, points), Range(0.5, 1, times))
    return Case(
        names, soil, Boundary("flux", {"c0": 1}), darcy_flux=0.3, reactions=chain, output=output
    )


@pytest.mark.parametrize("factor", [1, 10])
@pytest.mark.parametrize("route", ["auto", "general"])
@pytest.mark.parametrize("size", USUAL)
def test_scale(timed, size, route, factor):
    case = column(**{size: USUAL[size] * factor})
    solution = timed(
        f"{size} {route} {factor}", lambda: semianalytic.solve(case, route=route), 3, memory=True
    )
    assert solution.accurate
    assert np.isfinite(solution.concentration).all()

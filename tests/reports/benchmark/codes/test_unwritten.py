"""What the adapters of the grid codes leave out."""

import math
from dataclasses import replace

import pytest

from cases import Boundary, Case, Layer, Output, Store
from reports.benchmark.codes import fipy, ogs
from reports.benchmark.codes.unwritten import unwritten_parts

LAYER = Layer(1.0, 0.25, dispersion=0.2, retardation=1.5)
BASE = Case(
    species=["A"],
    layers=[LAYER],
    darcy_flux=0.1,
    inlet=Boundary("flux", {"A": 3.0}),
    output=Output([0.0, 1.0], [1.0]),
)
IMMOBILE = Store("immobile", water_content=0.1, exchange=0.3, retardation=2.0, initial=0.5)
SORPTION = Store("sorption", bulk_density=1.5, kd=0.2, rate=0.7)


def with_stores(*stores):
    return replace(BASE, layers=[replace(LAYER, stores=stores)])


def test_stores_that_exchange_at_first_order_are_written():
    assert unwritten_parts(with_stores(IMMOBILE, SORPTION)) is None


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (replace(BASE, output=Output([0.0], [0.0])), "no output time"),
        (replace(BASE, output=Output([0.0], [1.0, math.inf])), "steady state"),
        (replace(BASE, outlet=Boundary("reservoir", height=2.0)), "reservoir"),
        (with_stores(Store("slab", water_content=0.1, size=1, diffusion=1)), "'slab'"),
        (with_stores(replace(IMMOBILE, stores=[SORPTION])), "within a store"),
    ],
)
@pytest.mark.parametrize("adapter", [fipy.ADAPTER, ogs.ADAPTER], ids=["fipy", "ogs"])
def test_what_is_not_written_is_refused(adapter, case, reason):
    assert reason in adapter.obstacle(case)

"""The small case that the tests of the grid codes' adapters vary."""

from dataclasses import replace

from cases import Boundary, Case, Layer, Output, Store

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


def with_layer(**changes):
    return replace(BASE, layers=[replace(LAYER, **changes)])

"""The standard suite for transport codes. Each case adds one thing to the one before.

So the first case that a code fails points at a feature. Lengths, times and velocities are round, to
suit codes whose steps are tied to their cells.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from ..model.case import Case
from ..model.parts import Boundary, Layer, Output, Range, Units
from ..model.reactions import Reaction
from ..model.signals import Term
from ..model.stores import Store

PREFIX = "suite:"


@cache
def suite() -> dict[str, Case]:
    """The suite's cases in order, by names such as "suite:decay"."""
    return {case.name: case for case in _cases()}


def _cases() -> Iterator[Case]:
    case = Case(
        species=["A"],
        layers=[Layer(3.0, 0.3, dispersion=0.1)],
        darcy_flux=0.0,
        inlet=Boundary("concentration", {"A": 1.0}),
        decay_phase="total",
        output=Output(Range(0.0, 3.0, 61), [1.0, 2.0, 3.0]),
        units=Units("m", "d", "mol/m3"),
    )

    def adding(name: str, description: str, **changes: Any) -> Case:
        return replace(case, name=PREFIX + name, description=description, **changes)

    def layers_with(**by_layer: list[Any]) -> list[Layer]:
        return [
            replace(layer, **{key: values[index] for key, values in by_layer.items()})
            for index, layer in enumerate(case.layers)
        ]

    yield (case := adding("diffusion", "Diffusion from a fixed concentration"))
    yield (case := adding("advection", "Adds flow", darcy_flux=0.3))
    flux_inlet = Boundary("flux", {"A": 1.0})
    yield (case := adding("flux-inlet", "Adds a flux inlet", inlet=flux_inlet))
    yield (
        case := adding("sorption", "Adds linear sorption", layers=layers_with(retardation=[2.0]))
    )
    decay = [Reaction("A", rate=0.3)]
    yield (case := adding("decay", "Adds decay, in both phases", reactions=decay))

    layers = [
        Layer(1.0, 0.3, dispersion=0.1, retardation=2.0),
        Layer(2.0, 0.15, dispersion=0.2, retardation=2.0),
    ]
    yield (case := adding("layers", "Adds a drier, more dispersive layer", layers=layers))
    chain = [Reaction("A", rate=0.3, to={"B": 0.8}), Reaction("B", rate=0.1)]
    yield (case := adding("chain", "Adds a daughter", species=["A", "B"], reactions=chain))
    layers = layers_with(retardation=[{"A": 2.0, "B": 1.25}] * 2)
    yield (case := adding("species-sorption", "Gives each species its own R", layers=layers))
    network = [
        Reaction("A", rate=0.3, to={"B": 0.6, "C": 0.3}),
        Reaction("B", rate=0.1, to={"C": 1.0}),
    ]
    words = "Adds a stable species that both others feed"
    yield (case := adding("network", words, species=["A", "B", "C"], reactions=network))

    pulse = Boundary("flux", {"A": Term(1.0, stop=1.5)})
    yield (case := adding("pulse", "Stops the source", inlet=pulse))
    layers = layers_with(dispersion=[0.01, 0.02])
    yield (case := adding("sharp-front", "Has a tenth of the dispersion", layers=layers))
    layers = layers_with(stores=[[Store("immobile", water_content=0.1, exchange=0.2)]] * 2)
    yield adding("immobile-water", "Adds immobile water", layers=layers)

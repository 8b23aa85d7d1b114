"""New cases from the arrays of an old one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cases import Boundary, Case, Layer, Table, Term
from cases.model.coefficients import Coefficients

PER_LAYER = (
    "thickness",
    "water_content",
    "velocity",
    "dispersion",
    "retardation",
    "initial",
    "production",
    "matrix",
)


def rebuilt(case: Case, model: Coefficients, **changes: Any) -> Case:
    """A case whose layers spell out the arrays of `model`. `changes` replace its other fields."""
    layers = []
    for index in range(model.thickness.size):
        values = {name: getattr(model, name)[index].tolist() for name in PER_LAYER}
        layers.append(Layer(**values))
    plain: dict[str, Any] = {
        "darcy_flux": None,
        "matrix": None,
        "reactions": None,
        "decay_phase": "dissolved",
    }
    return replace(case, layers=layers, **(plain | changes))


def robin(
    species: Sequence[str], a: Any, b: Any, signals: Sequence[Sequence[Term | Table]]
) -> Boundary:
    return Boundary("robin", dict(zip(species, signals, strict=True)), list(a), list(b))


def rescaled(
    part: Term | Table, size: float = 1.0, time: float = 1.0, delay: float = 0.0
) -> Term | Table:
    """size x part((t - delay) / time)."""
    if isinstance(part, Table):
        times = [t * time + delay for t in part.times]
        values = [value * size for value in part.values]
        return Table(times, values, part.interpolation)
    return Term(
        amplitude=part.amplitude * size / time**part.power,
        power=part.power,
        decay=part.decay / time,
        omega=part.omega / time,
        phase=part.phase,
        start=part.start * time + delay,
        stop=part.stop * time + delay,
    )

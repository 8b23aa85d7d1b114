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
    columns = [getattr(model, name).tolist() for name in PER_LAYER]
    layers = [
        Layer(**dict(zip(PER_LAYER, values, strict=True))) for values in zip(*columns, strict=True)
    ]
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
        return Table(
            [t * time + delay for t in part.times],
            [value * size for value in part.values],
            part.interpolation,
        )
    start, stop = part.start * time + delay, part.stop * time + delay
    return Term(
        part.amplitude * size / time**part.power,
        part.power,
        part.decay / time,
        part.omega / time,
        part.phase,
        start,
        stop,
    )

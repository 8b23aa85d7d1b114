"""The usual reasons why a code disagrees. Each is a changed case, and one explains a file if the file matches it."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from cases import Case, InputError
from cases.model import fields
from cases.model.fields import Array

from ..derived_cases import rebuilt
from .sampling import Sites

_EXPLAINS = 0.25  # of the RMS error may be left over: no code is free of its own grid error
_TOLERANCE = 1e-8
_ROUGH = 2000  # values that a fit looks at


class Cause(NamedTuple):
    """`remaining` is the largest error against the changed case, and `fitted` the extra dispersion, if any."""

    name: str
    description: str
    rms: float
    remaining: float
    fitted: float | None = None


class _Suspect(NamedTuple):
    name: str
    description: str
    case: Case
    quantity: str


def explain(case: Case, sites: Sites, quantity: str, rms: float) -> Cause | None:
    """The cause that explains a disagreement of this RMS size, if one does."""
    tried = [
        Cause(*suspect[:2], *_misfit(suspect.case, sites, suspect.quantity))
        for suspect in _suspects(case, quantity)
    ]
    best = min(tried, key=lambda cause: cause.rms, default=None)
    if best is None or best.rms > 1e-3 * rms:
        fitted = _numerical_dispersion(case, sites, quantity)
        # A fitted number can mimic much, so it has to do clearly better than a cause with nothing to adjust.
        best = (
            fitted
            if best is None or fitted.rms < best.rms / 2 or best.rms > _EXPLAINS * rms
            else best
        )
    return best if best.rms <= _EXPLAINS * rms else None


def _misfit(case: Case, sites: Sites, quantity: str) -> tuple[float, float]:
    try:
        residual = np.abs(sites.observed - sites.expected(case, quantity, _TOLERANCE).values)
    except InputError:  # the changed case has no steady state, say
        return np.inf, np.inf
    return (
        (root_mean_square(residual), float(residual.max()))
        if np.isfinite(residual).all()
        else (np.inf, np.inf)
    )


def root_mean_square(values: Array) -> float:
    size = float(np.abs(values).max())
    return size * float(np.sqrt(np.mean((values / size) ** 2))) if 0 < size < np.inf else size


def _suspects(case: Case, quantity: str) -> Iterator[_Suspect]:
    model = case.coefficients
    theta, flowing = model.water_content, bool(model.velocity.all())
    if model.matrix.any() and (model.retardation != 1).any():
        phases = ["the dissolved phase only", "both the dissolved and the sorbed phase"][
            :: 1 if case.decay_phase == "total" else -1
        ]
        other = replace(case, decay_phase="dissolved" if case.decay_phase == "total" else "total")
        yield _Suspect(
            "decay phase",
            f"the file has decay on {phases[0]}, and the case on {phases[1]}",
            other,
            quantity,
        )
    if flowing and case.inlet.type in ("concentration", "flux"):
        kind = "flux" if case.inlet.type == "concentration" else "concentration"
        other = replace(case, inlet=replace(case.inlet, type=kind))
        yield _Suspect(
            "inlet type",
            f"the file has a {kind} inlet, and the case a {case.inlet.type} inlet",
            other,
            quantity,
        )
    if flowing and quantity != "mass":
        held, asked = (
            ("resident", "flux-averaged") if quantity == "flux" else ("flux-averaged", "resident")
        )
        text = f"the file holds {held} concentrations, and was graded as {asked}"
        yield _Suspect(f"{held} concentration", text, case, held.removesuffix("-averaged"))
    if np.ptp(theta):
        text = "the file leaves water content out of the interface flux, and matches D c' in place of theta D c'"
        yield _Suspect(
            "interface flux",
            text,
            _unbalanced(case, model.velocity, model.dispersion, np.ones(theta.size)),
            quantity,
        )
    if flowing and (theta != 1).any():
        dispersivity = np.array(
            [
                fields.spread("dispersivity", layer.dispersivity, case.species, 0)
                for layer in case.layers
            ]
        )
        for velocity, text in (
            (model.velocity * theta, "the file takes the Darcy flux for the pore velocity"),
            (model.velocity / theta, "the file takes the pore velocity for the Darcy flux"),
        ):
            # The dispersion may have followed the wrong velocity or not, and theta reached the interfaces or not.
            ratio = (velocity / model.velocity)[:, None]
            followed = (
                model.dispersion + dispersivity * np.abs(model.velocity)[:, None] * (ratio - 1)
                if dispersivity.any()
                else model.dispersion * ratio
            )
            for dispersion in (model.dispersion, followed):
                for water in (theta, np.ones(theta.size))[: 1 + bool(np.ptp(theta))]:
                    yield _Suspect(
                        "Darcy flux", text, _unbalanced(case, velocity, dispersion, water), quantity
                    )


def _unbalanced(case: Case, velocity: Array, dispersion: Array, water_content: Array) -> Case:
    """A case in which theta v may differ between layers. No valid case can say that, but a faulty code can solve it."""
    model, inlet = case.coefficients, case.coefficients.inlet
    if case.inlet.type == "flux":
        inlet = replace(
            inlet, a=np.full(inlet.a.size, velocity[0]), b=dispersion[0], gain=float(velocity[0])
        )
    faulty = copy(case)
    fields.store(
        faulty,
        coefficients=replace(
            model,
            velocity=velocity,
            dispersion=dispersion,
            water_content=water_content,
            inlet=inlet,
        ),
    )
    return faulty


def _numerical_dispersion(case: Case, sites: Sites, quantity: str) -> Cause:
    """Upwinding adds v dx / 2, and a first-order time step v^2 dt / 2R. Each form is fitted, and so is a constant."""
    model, few = case.coefficients, sites.thinned(_ROUGH)
    speed = np.abs(model.velocity)[:, None] * np.ones(model.dispersion.shape)
    forms = {"in every layer": np.ones(speed.shape)}
    for label, shape in (
        ("in proportion to v", speed),
        ("in proportion to v^2 / R", speed**2 / model.retardation),
    ):
        if shape.all() and not any(
            np.allclose(shape / shape[0, 0], known) for known in forms.values()
        ):
            forms[f"in the first layer, {label}"] = shape / shape[0, 0]

    def widened(shape: Array, extra: float) -> Case:
        return rebuilt(case, replace(model, dispersion=model.dispersion + extra * shape))

    def misfit(shape: Array, scale: float, factor: float) -> float:
        return _misfit(widened(shape, scale * factor), few, quantity)[0]

    fits = []
    for label, shape in forms.items():
        scale = float((model.dispersion / shape).min())
        extra, rms = _fit(partial(misfit, shape, scale))
        fits.append((rms, label, shape, scale * extra))
    _, label, shape, extra = min(fits, key=lambda fit: fit[0])
    length = f" (a dispersivity of {extra / speed[0, 0]:.3g})" if speed[0, 0] else ""
    text = f"an extra dispersion of {extra:.4g}{length} {label} fits the file"
    return Cause(
        "numerical dispersion", text, *_misfit(widened(shape, extra), sites, quantity), extra
    )


def _fit(misfit: Callable[[float], float]) -> tuple[float, float]:
    """The positive factor with the least misfit: a scan over ten decades, then Brent's method."""
    scan = np.arange(-4.0, 7.0)
    misfits = [misfit(10**power) for power in scan]
    start, unit = scan[np.argmin(misfits)], min(misfits) or 1.0
    with np.errstate(all="ignore"):
        found = minimize_scalar(
            lambda power: np.square(misfit(10**power) / unit),
            bounds=(start - 1, start + 1),
            method="bounded",
            options={"xatol": 1e-5},
        )
    return float(10**found.x), float(np.sqrt(found.fun) * unit)

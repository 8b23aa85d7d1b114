"""A case as arrays:  R dc/dt = D c'' - v c' + M c + gamma  in each layer,  a c -+ b c' = gain g(t)  at the ends."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError, located, shown
from . import fields, limits
from .fields import Array
from .parts import Boundary, Layer
from .signals import Signal

if TYPE_CHECKING:
    from .case import Case

FLOW_MISMATCH = 1e-6


@dataclass(frozen=True, eq=False)
class Condition:
    """a c - b c' = gain g(t) at the inlet, or a c + b c' = gain g(t) at the outlet, with one signal g per species."""

    a: Array
    b: Array
    gain: float
    signals: tuple[Signal, ...]


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Read-only arrays with axes (layer), (layer, species) or, for `matrix`, (layer, product, parent)."""

    species: tuple[str, ...]
    edges: Array
    thickness: Array
    water_content: Array
    velocity: Array
    dispersion: Array
    retardation: Array
    matrix: Array
    initial: Array
    production: Array
    inlet: Condition
    outlet: Condition | None

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return (self.inlet,) if self.outlet is None else (self.inlet, self.outlet)

    def layer_of(self, x: Array) -> Array:
        """The layer of each position. An interface belongs to the layer before it."""
        return np.searchsorted(self.edges[1:-1], x, side="left")

    def contains(self, x: Array) -> Array:
        """Which positions lie in the column, or miss it only by rounding."""
        edges = self.edges
        size = (
            edges[-1]
            if np.isfinite(edges[-1])
            else max(edges[-2], x[np.isfinite(x)].max(initial=0.0))
        )
        return (x >= -1e-12 * size) & (x <= min(edges[-1] * (1 + 1e-12), limits.MAGNITUDE))

    def positions(self, x: Array) -> Array:
        """`x`, checked. A position that misses an end by rounding is moved onto it."""
        inside, length = self.contains(x), self.edges[-1]
        if not inside.all():
            raise InputError(
                f"x must be inside the column, from 0 to {length:.12g}; got {shown(x[~inside][0])}"
            )
        return np.clip(x, 0.0, length)

    def peclet(self, reach: float = 0.0) -> float:
        """The sum over layers of |v| h / D, for the least dispersive species. An unbounded layer counts to `reach`."""
        lengths = np.where(
            np.isfinite(self.thickness), self.thickness, max(reach - self.edges[-2], 0.0)
        )
        return float((np.abs(self.velocity * lengths)[:, None] / self.dispersion).sum(axis=0).max())

    def fed(self) -> Array:
        """Which species can ever differ from zero: those with data of their own, and their descendants."""
        fed = (self.initial != 0).any(axis=0) | (self.production != 0).any(axis=0)
        for end in self.conditions:
            fed |= [
                end.gain != 0 and any(part.largest(math.inf) != 0 for part in signal)
                for signal in end.signals
            ]
        links = (self.matrix != 0).any(axis=0)
        while (new := links[:, fed].any(axis=1) & ~fed).any():
            fed |= new
        return fed


def resolve(case: Case) -> Coefficients:
    """Work out the arrays of a case, and refuse parts that do not fit together."""
    shared = _reaction_matrix(case, case.species)
    rows = []
    for number, layer in enumerate(case.layers, 1):
        with located(f"layer {number}"):
            if layer.thickness == math.inf and number < len(case.layers):
                raise InputError("thickness may be inf in the last layer only")
            rows.append(_layer_row(case, layer, shared))
    arrays = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    arrays["edges"] = np.concatenate([[0.0], np.cumsum(arrays["thickness"])])
    if (lost := np.flatnonzero(arrays["thickness"] < 1e-13 * arrays["edges"][:-1])).size:
        thickness, depth = arrays["thickness"][lost[0]], arrays["edges"][lost[0]]
        raise InputError(
            f"layer {lost[0] + 1}: thickness {thickness:g} is lost in rounding at a depth of {depth:g}"
        )
    _require_steady_flow(arrays["water_content"] * arrays["velocity"], case.darcy_flux)
    for array in arrays.values():
        array.flags.writeable = False
    with located("inlet"):
        inlet = _condition(case.inlet, case.species, arrays["velocity"][0], arrays["dispersion"][0])
    with located("outlet"):
        outlet = _outlet(case)
    return Coefficients(tuple(case.species), **arrays, inlet=inlet, outlet=outlet)


def _layer_row(case: Case, layer: Layer, shared: Array) -> dict[str, float | Array]:
    species = case.species
    if layer.velocity is not None:
        velocity = layer.velocity
    elif case.darcy_flux is not None:
        velocity = fields.finite(
            "darcy_flux / water_content", case.darcy_flux / layer.water_content
        )
    else:
        raise InputError("velocity is missing; give it in each layer, or darcy_flux for the case")
    if layer.dispersion is not None:
        dispersion = fields.spread("dispersion", layer.dispersion, species, None)
    else:
        dispersion = fields.spread("dispersivity", layer.dispersivity, species, 0) * abs(velocity)
        dispersion += fields.spread("diffusion", layer.diffusion, species, 0)
        fields.each(
            "the dispersion, dispersivity * |velocity| + diffusion,", dispersion, fields.positive
        )
    if layer.bulk_density is None:
        retardation = fields.spread("retardation", layer.retardation, species, 1)
    else:
        retardation = (
            1 + layer.bulk_density * fields.spread("kd", layer.kd, species, 0) / layer.water_content
        )
        fields.each(
            "the retardation, 1 + bulk_density * kd / water_content,", retardation, fields.positive
        )
    matrix = (
        shared
        if layer.matrix is None and layer.reactions is None
        else _reaction_matrix(layer, species)
    )
    return {
        "thickness": layer.thickness,
        "water_content": layer.water_content,
        "velocity": velocity,
        "dispersion": dispersion,
        "retardation": retardation,
        "matrix": matrix * retardation if case.decay_phase == "total" else matrix,
        "initial": fields.spread("initial", layer.initial, species, 0),
        "production": fields.spread("production", layer.production, species, 0),
    }


def _reaction_matrix(owner: Case | Layer, species: Sequence[str]) -> Array:
    count = len(species)
    if owner.matrix is not None:
        if len(owner.matrix) != count or any(len(row) != count for row in owner.matrix):
            lengths = [len(row) for row in owner.matrix]
            raise InputError(
                f"matrix must be {count} by {count}, one row per species; got rows of length {lengths}"
            )
        return np.array(owner.matrix, dtype=float)
    matrix = np.zeros((count, count))
    for number, reaction in enumerate(owner.reactions or (), 1):
        fields.require_species(f"reaction {number}: from", [reaction.parent], species)
        fields.require_species(f"reaction {number}: to", reaction.to, species)
        rate = math.log(2) / reaction.half_life if reaction.half_life else reaction.rate or 0.0
        parent = species.index(reaction.parent)
        matrix[parent, parent] -= rate
        for child, share in reaction.to.items():
            matrix[species.index(child), parent] += share * rate
    return matrix


def _require_steady_flow(flux: Array, darcy_flux: float | None) -> None:
    expected, source = (flux[0], "layer 1") if darcy_flux is None else (darcy_flux, "darcy_flux")
    if (
        faults := np.flatnonzero(np.abs(flux - expected) > FLOW_MISMATCH * np.abs(flux).max())
    ).size:
        raise InputError(
            f"layer {faults[0] + 1}: water_content * velocity must be the same in every layer, to {FLOW_MISMATCH:g}; "
            f"got {flux[faults[0]]:.9g}, but {source} gives {expected:.9g}. Giving darcy_flux alone sets the velocities"
        )


def _outlet(case: Case) -> Condition | None:
    if case.layers[-1].thickness == math.inf:
        if case.outlet is not None:
            raise InputError(
                "an unbounded medium has no outlet; remove it, or give the last layer a finite thickness"
            )
        return None
    if case.outlet is not None and case.outlet.type == "flux":
        raise InputError(
            "type 'flux' is for the inlet only; use 'zero-gradient', 'concentration' or 'robin'"
        )
    return _condition(case.outlet or Boundary(), case.species)


def _condition(
    end: Boundary, species: Sequence[str], velocity: float = 0.0, dispersion: Array | float = 1.0
) -> Condition:
    fields.require_species("value", end.value, species)
    zeros, ones, gain = np.zeros(len(species)), np.ones(len(species)), 1.0
    if end.type == "robin":
        a, b = fields.spread("a", end.a, species, 0), fields.spread("b", end.b, species, 0)
        if (empty := np.flatnonzero((a == 0) & (b == 0))).size:
            raise InputError(f"a and b must not both be 0, as they are for {species[empty[0]]!r}")
    elif end.type == "flux":
        a, b, gain = velocity * ones, dispersion * ones, float(velocity)
    else:
        a, b = (ones, zeros) if end.type == "concentration" else (zeros, ones)
    a.flags.writeable = b.flags.writeable = False
    return Condition(a, b, gain, tuple(end.value.get(name, ()) for name in species))

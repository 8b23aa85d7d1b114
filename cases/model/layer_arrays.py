"""The coefficients of the layers, from the quantities that a case gives.

    v = darcy_flux / water_content
    D = dispersivity |v| + diffusion
    R = 1 + bulk_density kd / water_content

A reaction of species j at rate k adds -k to M[j, j], and yield k to M[i, j] for each product i.
Where the sorbed mass reacts too, column j of M is multiplied by R[j].
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, located
from . import fields
from .fields import Array
from .parts import Layer, Reaction

# How far the layers' water fluxes may differ, as a share of the largest. It allows for velocities
# that were typed to seven digits.
FLOW_MISMATCH = 1e-6

# As a share of its depth. The edges of a thinner layer are under a thousand roundings apart.
_THINNEST_LAYER = 1e-13


@dataclass(frozen=True, eq=False)
class Common:
    """What a case says of all its layers. `matrix` holds in those without their own reactions."""

    species: Sequence[str]
    darcy_flux: float | None
    matrix: Array
    decay_phase: str


def layer_arrays(layers: Sequence[Layer], common: Common) -> dict[str, Array]:
    """The arrays of `Coefficients`, by name. Layers that do not fit together are refused."""
    rows = []
    for number, layer in enumerate(layers, 1):
        with located(f"layer {number}"):
            if layer.thickness == math.inf and number < len(layers):
                raise InputError("thickness may be inf in the last layer only")
            rows.append(_coefficients_in(layer, common))
    arrays = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    arrays["edges"] = _edges(arrays["thickness"])
    _require_steady_flow(arrays["water_content"] * arrays["velocity"], common.darcy_flux)
    for array in arrays.values():
        array.flags.writeable = False
    return arrays


def reaction_matrix(
    rows: Sequence[Sequence[float]] | None,
    reactions: Sequence[Reaction] | None,
    species: Sequence[str],
) -> Array:
    """M with axes (product, parent), from its rows if they are given, or else from reactions."""
    count = len(species)
    if rows is not None:
        lengths = [len(row) for row in rows]
        if lengths != [count] * count:
            raise InputError(
                f"matrix must be {count} by {count}, one row per species; "
                f"got rows of length {lengths}"
            )
        return np.array(rows, dtype=float)
    matrix = np.zeros((count, count))
    for number, reaction in enumerate(reactions or (), 1):
        fields.require_species(f"reaction {number}: from", [reaction.parent], species)
        fields.require_species(f"reaction {number}: to", reaction.to, species)
        rate = _rate(reaction)
        parent = species.index(reaction.parent)
        matrix[parent, parent] -= rate
        for product, share in reaction.to.items():
            matrix[species.index(product), parent] += share * rate
    return matrix


def _rate(reaction: Reaction) -> float:
    if reaction.half_life:
        return math.log(2) / reaction.half_life
    return reaction.rate or 0.0


def _coefficients_in(layer: Layer, common: Common) -> dict[str, float | Array]:
    species = common.species
    velocity = _velocity(layer, common.darcy_flux)
    dispersion = _dispersion(layer, velocity, species)
    retardation = _retardation(layer, species)
    if layer.matrix is None and layer.reactions is None:
        matrix = common.matrix
    else:
        matrix = reaction_matrix(layer.matrix, layer.reactions, species)
    if common.decay_phase == "total":
        matrix = matrix * retardation
    return {
        "thickness": layer.thickness,
        "water_content": layer.water_content,
        "velocity": velocity,
        "dispersion": dispersion,
        "retardation": retardation,
        "matrix": matrix,
        "initial": fields.spread("initial", layer.initial, species, 0),
        "production": fields.spread("production", layer.production, species, 0),
    }


def _velocity(layer: Layer, darcy_flux: float | None) -> float:
    if layer.velocity is not None:
        return layer.velocity
    if darcy_flux is None:
        raise InputError("velocity is missing; give it in each layer, or darcy_flux for the case")
    return fields.finite("darcy_flux / water_content", darcy_flux / layer.water_content)


def _dispersion(layer: Layer, velocity: float, species: Sequence[str]) -> Array:
    if layer.dispersion is not None:
        return fields.spread("dispersion", layer.dispersion, species, None)
    dispersivity = fields.spread("dispersivity", layer.dispersivity, species, 0)
    diffusion = fields.spread("diffusion", layer.diffusion, species, 0)
    dispersion = dispersivity * abs(velocity) + diffusion
    name = "the dispersion, dispersivity * |velocity| + diffusion,"
    fields.each(name, dispersion, fields.positive)
    return dispersion


def _retardation(layer: Layer, species: Sequence[str]) -> Array:
    if layer.bulk_density is None:
        return fields.spread("retardation", layer.retardation, species, 1)
    kd = fields.spread("kd", layer.kd, species, 0)
    retardation = 1 + layer.bulk_density * kd / layer.water_content
    name = "the retardation, 1 + bulk_density * kd / water_content,"
    fields.each(name, retardation, fields.positive)
    return retardation


def _edges(thickness: Array) -> Array:
    edges = np.concatenate([[0.0], np.cumsum(thickness)])
    too_thin = np.flatnonzero(thickness < _THINNEST_LAYER * edges[:-1])
    if too_thin.size:
        layer = too_thin[0]
        raise InputError(
            f"layer {layer + 1}: thickness {thickness[layer]:g} "
            f"is lost in rounding at a depth of {edges[layer]:g}"
        )
    return edges


def _require_steady_flow(flux: Array, darcy_flux: float | None) -> None:
    if darcy_flux is None:
        expected, source = flux[0], "layer 1"
    else:
        expected, source = darcy_flux, "darcy_flux"
    differing = np.flatnonzero(np.abs(flux - expected) > FLOW_MISMATCH * np.abs(flux).max())
    if differing.size:
        layer = differing[0]
        raise InputError(
            f"layer {layer + 1}: water_content * velocity must be the same in every layer, "
            f"to {FLOW_MISMATCH:g}; got {flux[layer]:.9g}, but {source} gives {expected:.9g}. "
            "Giving darcy_flux alone sets the velocities"
        )

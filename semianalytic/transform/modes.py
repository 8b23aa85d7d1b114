"""The paper's two routes: eigenvectors Q turn the species into modes that travel independently.

Case I diagonalises M once. Case II diagonalises s R - M once for each s, for all the layers together.
"""

from collections.abc import Sequence

import numpy as np

from cases import InputError
from cases.model.fields import Array

from ..algebra import exponential, inverse
from .column import Column, Load, Placed
from .interface_system import Slab, edge_values
from .mode_sums import add_up
from .roots import Exponents, scalar_roots

WORST_CONDITION = 1e10  # past this, not even the size of the error can be trusted


class RouteError(InputError):
    """A route was forced on a case that it does not apply to."""


def diagonalise(matrix: Array) -> tuple[Array, Array, Array, float]:
    """Eigenvalues, eigenvectors, their inverse, and the largest factor by which they magnify rounding."""
    values, vectors = np.linalg.eig(matrix)
    with np.errstate(all="ignore"):
        back = inverse(vectors)
        condition = float(np.einsum("...ij,...jk->...i", np.abs(vectors), np.abs(back)).max())
    return values, vectors, back, condition if condition < np.inf else np.inf


def _decouple(matrix: Array, route: str, what: str) -> tuple[Array, Array, Array, float]:
    values, vectors, back, condition = diagonalise(matrix)
    if condition > WORST_CONDITION:
        raise RouteError(
            f"route {route!r} does not apply: {what} is defective or nearly so, as with equal rates "
            f"(its eigenvectors have condition number {condition:.1e}); use route 'general'"
        )
    return values, vectors, back, condition


def case_i(column: Column, load: Load, points: Sequence[Placed], flux: bool, out: Array) -> float:
    twin = (load.nudge != 1).astype(int)
    pair = np.stack(
        [
            column.matrix[0],
            column.matrix[0] * np.where(np.eye(column.species.size), load.nudge.max(), 1),
        ]
    )
    *basis, condition = _decouple(pair, "case-i", "the reaction matrix")
    values, vectors, back = (array[twin] for array in basis)
    operator = (load.s * load.nudge)[:, None] * column.retardation[:, None, :1] - values
    _solve_modes(column, load, operator, vectors, back, points, flux, out)
    return condition


def case_ii(column: Column, load: Load, points: Sequence[Placed], flux: bool, out: Array) -> float:
    values, vectors, back, condition = _decouple(load.operator(column, 0), "case-ii", "s R - M")
    _solve_modes(column, load, values[None], vectors, back, points, flux, out)
    return condition


def _solve_modes(
    column: Column,
    load: Load,
    operator: Array,
    vectors: Array,
    back: Array,
    points: Sequence[Placed],
    flux: bool,
    out: Array,
) -> None:
    """Arrays have axes (layer, node, mode, 1, 1), so that each mode is a one-species problem for the shared code."""

    def by_layer(array: Array) -> Array:
        return array.reshape(-1, 1, 1, 1, 1)

    operator = operator[..., None, None]
    thickness, conductance = by_layer(column.thickness), by_layer(column.conductance[:, 0])
    minus, plus = scalar_roots(
        by_layer(column.dispersion[:, 0]), by_layer(column.velocity), operator
    )
    exponent = np.stack([minus * thickness, -plus * thickness])
    crossed = exponential(exponent)
    less_one = np.expm1(exponent, out=crossed - 1, where=np.abs(exponent.real) < 1)
    source = (back @ load.source.transpose(1, 2, 0)).transpose(2, 0, 1)[..., None, None]
    layers = Exponents(
        minus, plus, crossed[0], crossed[1], less_one[0], less_one[1], source / operator
    )

    def layer(index: int) -> Exponents:
        return Exponents(*(array[index] for array in layers))

    stacked, echo = layers.slab(conductance)
    tail = layer(-1).tail(conductance[-1]) if column.outlet is None else None
    slabs = [Slab(*arrays) for arrays in zip(*stacked, strict=True)]
    edges = edge_values(
        column,
        slabs,
        tail,
        (back @ load.inlet)[:, :, None],
        (back @ load.outlet)[:, :, None],
        load.nudge,
    )

    for placed in points:
        index = placed.layer
        own = layer(index)
        w, u = own.amplitudes(echo[index], edges[index], edges[index + 1])
        if flux:
            darcy = column.water_content[index] * column.velocity[index]
            w, u = (
                w * (darcy - conductance[index] * own.minus),
                u * (darcy - conductance[index] * own.plus),
            )
            own = own._replace(particular=own.particular * darcy)
        add_up(column, placed, own, w, u, vectors, out, load.mixture)

"""A case's arrays as the transform uses them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cases.model.coefficients import Coefficients, Condition
from cases.model.fields import Array


@dataclass(frozen=True, eq=False)
class Column:
    """Only the species that are fed, with children before parents, in layers that are all finite.

    That order makes M block upper triangular, so pivoting never mixes a species with its descendants. An unbounded
    layer is cut past the last point; `outlet` is then None, and the rest of it closes the column exactly.
    """

    species: Array
    same_cycle: Array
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

    @classmethod
    def of(cls, model: Coefficients, furthest: float, until: float) -> "Column":
        fed = np.flatnonzero(model.fed())
        feeds = (model.matrix != 0).any(axis=0)[np.ix_(fed, fed)] | np.eye(fed.size, dtype=bool)
        for _ in range(fed.size.bit_length()):
            feeds = feeds.astype(float) @ feeds > 0
        same_cycle = feeds & feeds.T
        order = np.lexsort((same_cycle.argmax(axis=0), feeds.sum(axis=0)))
        kept = fed[order]

        edges, thickness = model.edges.copy(), model.thickness.copy()
        if model.outlet is None:
            # Much thinner than the distance that dispersion covers, the cut layer would cost digits in the gradient.
            dispersion, speed = model.dispersion[-1].min(), abs(model.velocity[-1])
            natural = min(
                np.sqrt(dispersion * until / model.retardation[-1].max()),
                dispersion / speed if speed else np.inf,
            )
            edges[-1] = (
                max(
                    furthest,
                    edges[-2] + max(natural if np.isfinite(natural) else 0.0, 1e-3 * edges[-2]),
                )
                or 1.0
            )
            thickness[-1] = edges[-1] - edges[-2]

        def restricted(end: Condition) -> Condition:
            return Condition(
                end.a[kept], end.b[kept], end.gain, tuple(end.signals[index] for index in kept)
            )

        return cls(
            kept,
            same_cycle[np.ix_(order, order)],
            edges,
            thickness,
            model.water_content,
            model.velocity,
            model.dispersion[:, kept],
            model.retardation[:, kept],
            model.matrix[:, kept[:, None], kept],
            model.initial[:, kept],
            model.production[:, kept],
            restricted(model.inlet),
            None if model.outlet is None else restricted(model.outlet),
        )

    @property
    def ends(self) -> tuple[Condition, ...]:
        return (self.inlet,) if self.outlet is None else (self.inlet, self.outlet)

    @cached_property
    def acyclic(self) -> bool:
        return bool(self.same_cycle.sum() == self.species.size)

    @cached_property
    def conductance(self) -> Array:
        """theta D, by layer and species."""
        return self.water_content[:, None] * self.dispersion

    def place(self, points: Array) -> list["Placed"]:
        """Sorted points, layer by layer. A point within rounding of an edge is on it."""
        layers = np.searchsorted(self.edges[1:-1], points, side="left")
        cuts = [0, *(np.flatnonzero(np.diff(layers)) + 1), points.size]
        placed = []
        for first, last in pairwise(cuts):
            layer = int(layers[first])
            thickness, x = self.thickness[layer], points[first:last]
            depth = np.minimum(x - self.edges[layer], thickness)
            depth[self.edges[layer + 1] - x <= 4e-16 * x] = thickness
            depth[depth <= 4e-16 * x] = 0.0
            placed.append(Placed(layer, slice(first, last), depth))
        return placed

    def per_darcy_flux(self, flux: Array, points: list["Placed"]) -> None:
        """Turn fluxes with axes (..., point, species) into flux-averaged concentrations."""
        for placed in points:
            flux[..., placed.span, :] /= (
                self.water_content[placed.layer] * self.velocity[placed.layer]
            )


@dataclass(frozen=True, eq=False)
class Placed:
    """The points in one layer: where they stand among all the points, and their distance from its first edge."""

    layer: int
    span: slice
    depth: Array


class Mixture(NamedTuple):
    """Asks a kernel for `sums` of the transform under `weights` (row, node, channel), and for the `picked` nodes alone.

    With few rows and many points, that spares it the values at every other node.
    """

    weights: Array
    picked: Array
    sums: Array


@dataclass(frozen=True, eq=False)
class Load:
    """One batch of transform problems,  D C'' - v C' - (s R - M) C + source = 0.

    `source` has axes (layer, node, species) and acts on channel 0 alone; `inlet` and `outlet` hold the boundary data
    with axes (node, species, channel). The diagonal of s R - M is multiplied by `nudge`, which is 1 except on the twin
    nodes that measure rounding.
    """

    s: Array
    nudge: Array
    source: Array
    inlet: Array
    outlet: Array
    mixture: Mixture | None = None

    def operator(self, column: Column, layer: int) -> Array:
        """K = s R - M, with axes (node, species, species)."""
        matrix = np.empty((self.s.size, *column.matrix.shape[1:]), dtype=self.s.dtype)
        matrix[:] = -column.matrix[layer]
        entries = np.einsum("kii->ki", matrix)
        entries += self.s[:, None] * column.retardation[layer]
        entries *= self.nudge[:, None]
        return matrix

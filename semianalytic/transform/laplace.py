"""The Laplace transform of a case at a set of points, for a batch of s."""

from collections.abc import Callable, Sequence

import numpy as np

from cases.model.fields import Array

from ..inversion.auto import mix
from .column import Column, Load, Mixture
from .routes import Kernel

WORKSPACE = 12_000_000  # complex numbers that one batch may hold: about 200 MB
_TWIN_SCALE = 0.7  # not a power of two, so that every later rounding falls differently

Channel = tuple[int, int]  # (0 for the inlet or 1 for the outlet, species)


class Transform:
    """Called with nodes s, gives an array with axes (node, channel, point x species).

    Channel 0 answers to the initial state, the production and the boundary data that `base` gives, as (end, node,
    species). Each further channel answers to a unit impulse of one species at one end. A node marked as a twin is
    evaluated with its rounding disturbed, so its difference from the plain node measures the rounding error.
    """

    def __init__(
        self,
        column: Column,
        kernel: Kernel,
        points: Array,
        quantity: str,
        base: Callable[[Array], Array],
        channels: Sequence[Channel] = (),
    ) -> None:
        self.column, self.kernel, self.quantity, self.base, self.channels = (
            column,
            kernel,
            quantity,
            base,
            channels,
        )
        self.placed = column.place(points)
        self.points = points.size
        self.evaluations, self.condition = 0, 0.0
        layers, size = column.dispersion.shape
        width = 1 + len(channels)
        matrices = 10 * layers + kernel.matrices * (len(self.placed) + 1) if kernel.matrices else 8
        per_node = (
            matrices * size**2 + (24 + 3 * width) * layers * size + 8 * width * points.size * size
        )
        self.batch = max(4, min(4096, WORKSPACE // per_node))

    def __call__(self, s: Array, twin: Array | None = None) -> Array:
        twin = np.zeros(s.size, dtype=bool) if twin is None else twin
        out = np.empty(
            (s.size, 1 + len(self.channels), self.points, self.column.species.size), dtype=complex
        )
        for first in range(0, s.size, self.batch):
            part = slice(first, first + self.batch)
            self._evaluate(s[part], twin[part], out[part])
        self.evaluations += s.size
        return out.reshape(*out.shape[:2], -1)

    def mixed(self, s: Array, twin: Array, weights: Array, picked: Array) -> tuple[Array, Array]:
        """The sums under `weights`, which have axes (row, node, channel), and the values at the `picked` nodes."""
        rows, size = len(weights), self.column.species.size
        if (
            not self.kernel.mixes
            or rows * size > 60
            or self.points < 12 * len(self.placed)
            or s.size > 2 * self.batch
        ):
            return mix(self(s, twin), weights, picked)
        out = np.empty((picked.size, 1 + len(self.channels), self.points, size), dtype=complex)
        sums = np.empty((rows, self.points, size), dtype=complex)
        self._evaluate(
            s,
            twin,
            out,
            Mixture(weights / s[:, None] if self.quantity == "mass" else weights, picked, sums),
        )
        self.evaluations += s.size
        return sums.reshape(rows, -1), out.reshape(*out.shape[:2], -1)

    def _evaluate(
        self, nodes: Array, twin: Array, out: Array, mixture: Mixture | None = None
    ) -> None:
        column = self.column
        s: Array = nodes.astype(self.kernel.precision)
        scale = np.where(twin, _TWIN_SCALE, 1.0)[:, None]
        data = np.zeros((2, s.size, column.species.size, out.shape[1]), dtype=s.dtype)
        data[..., 0] = self.base(s) * scale
        for channel, (end, species) in enumerate(self.channels, 1):
            data[end, :, species, channel] = scale[:, 0]
        held = column.retardation.astype(s.real.dtype) * column.initial
        source = (held[:, None] + column.production[:, None] * (1 / s[:, None])) * scale
        load = Load(s, 1 + twin * np.finfo(s.dtype).eps, source, data[0], data[1], mixture)
        condition = self.kernel.evaluate(
            column, load, self.placed, self.quantity != "resident", out
        )
        self.condition = max(self.condition, condition or 0.0)
        picked = mixture.picked if mixture else slice(None)
        out[twin[picked]] /= _TWIN_SCALE
        if self.quantity == "mass":
            out /= nodes[picked, None, None, None]
        elif self.quantity == "flux":
            for array in (out, mixture.sums) if mixture else (out,):
                column.per_darcy_flux(array, self.placed)

"""The ordinary differential equations on a grid. Around node i, with half a cell on either side,

    S_i c_i' = (G - q/2) (c_i+1 - c_i) - (G + q/2) (c_i - c_i-1) + V_i (M c_i + gamma)
    G = theta D / h,        q = theta v

The rate is computed from those differences, so that the rounding of G c in a tiny cell never acts as a source. The
state is the concentrations, node by node, followed by running totals for the mass balance. A node whose value is
given keeps its place in the state, where it adds up what it gives away.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from cases.model.fields import Array

from .domain import Domain
from .grid import Grid


class System:
    """With `integrals`, the totals end with the time integral of every concentration."""

    def __init__(self, domain: Domain, grid: Grid, integrals: bool = False) -> None:
        model, cell = domain.model, grid.layers
        self.domain, self.grid = domain, grid
        self.width = size = domain.species.size
        self.size = grid.nodes * size
        half = model.water_content[cell] * grid.widths / 2

        def at_nodes(by_layer: Array) -> Array:
            shares = by_layer[cell] * half.reshape(-1, *[1] * (by_layer.ndim - 1))
            total = np.zeros((grid.nodes, *shares.shape[1:]))
            total[:-1] = shares
            total[1:] += shares
            return total

        self.storage = at_nodes(model.retardation).ravel()
        self.start = at_nodes(model.retardation * model.initial).ravel() / self.storage
        self.production = at_nodes(model.production).ravel()
        blocks = (at_nodes(model.matrix), np.arange(grid.nodes), np.arange(grid.nodes + 1))
        self.reaction = sparse.bsr_array(blocks, shape=(self.size, self.size)).tocsr()
        self.reaction.eliminate_zeros()

        darcy = model.water_content * model.velocity
        conductance = (model.water_content[:, None] * model.dispersion)[cell] / grid.widths[:, None]
        self.ahead, self.behind = (
            (conductance + sign * darcy[cell, None] / 2).ravel() for sign in (-1, 1)
        )
        if domain.reservoir:
            self.behind[-size:] = 0

        # At either end, the dispersive flux into the column is  gain x data - loss x c.
        a, b = (np.array([getattr(end, name) for end in domain.ends]) for name in "ab")
        self.given = b == 0
        self.ends = np.array([np.arange(size), np.arange(self.size - size, self.size)])
        self.fixed, self.fixed_gain = self.ends[self.given], 1 / a[self.given]
        outer = model.water_content[[0, -1], None] * model.dispersion[[0, -1]]
        self.gain = np.divide(outer, b, out=np.zeros(b.shape), where=~self.given)
        self.loss = self.gain * a

        self._inward = np.array([[darcy[0]], [-darcy[-1]]]) - self.loss
        self._reacting = np.ascontiguousarray(blocks[0].swapaxes(0, 1).reshape(size, self.size))
        self._integrals = self.size * integrals
        self.total_count = 3 * size + self._integrals
        self._produced = self.production.reshape(-1, size).sum(axis=0)
        self._per_storage = 1 / self.storage

    def concentrations(self, state: Array, data: Array) -> Array:
        values = state[: self.size].copy()
        values[self.fixed] = data[self.given] * self.fixed_gain
        return values

    def inflow(self, values: Array, data: Array) -> Array:
        """S c' for each node and species."""
        size = self.width
        change = self.reaction @ values
        change += self.production
        step = values[size:] - values[:-size]
        change[:-size] += self.ahead * step
        step *= self.behind
        change[size:] -= step
        change[self.ends] += self.gain * data - self.loss * values[self.ends]
        return change

    def _totals(self, values: Array) -> Array:
        """The part of the totals' rates that depends on the concentrations."""
        through_ends = (self._inward * values[self.ends]).ravel()
        return np.concatenate([through_ends, self._reacting @ values, values[: self._integrals]])

    def totals_change(self, change: Array) -> Array:
        """How the totals' rates follow a change in the concentrations of the state."""
        return self._totals(self.concentrations(change, np.zeros(self.given.shape)))

    def rate(self, state: Array, data: Array) -> Array:
        values, size = self.concentrations(state, data), self.width
        rate = np.empty(state.size)
        np.multiply(self.inflow(values, data), self._per_storage, out=rate[: self.size])
        totals = rate[self.size :]
        totals[:] = self._totals(values)
        totals[: 2 * size] += (self.gain * data).ravel()
        totals[2 * size : 3 * size] += self._produced
        return rate

    @cached_property
    def free(self) -> Array:
        """1 for each concentration that is an unknown, and 0 for one that is given."""
        free = np.ones(self.size)
        free[self.fixed] = 0
        return free

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The derivative of `inflow` by the state."""
        size = self.width
        middle = -np.pad(self.ahead, (0, size)) - np.pad(self.behind, (size, 0))
        middle[self.ends] -= self.loss
        transport = sparse.diags_array([self.behind, middle, self.ahead], offsets=[-size, 0, size])
        return ((transport + self.reaction) @ sparse.diags_array(self.free)).tocsr()

    def jacobian(self) -> sparse.csc_array:
        """The exact derivative of `rate`."""
        places = np.arange(self.ends.size), self.ends.ravel()
        totals = [
            sparse.csr_array((self._inward.ravel(), places), shape=(self.ends.size, self.size)),
            sparse.csr_array(self._reacting),
            sparse.eye_array(self.size, format="csr")[: self._integrals],
        ]
        rows = [
            sparse.diags_array(self._per_storage) @ self.matrix,
            sparse.vstack(totals) @ sparse.diags_array(self.free),
        ]
        columns = sparse.vstack(rows, format="csc")
        columns.resize((columns.shape[0], columns.shape[0]))
        return columns

    def account(self, state: Array, data: Array) -> Array:
        """The mass stored, entered, left and reacted since t = 0, by species."""
        values, size = self.concentrations(state, data), self.width
        inlet, outlet, reacted = state[self.size : self.size + 3 * size].reshape(3, size)
        supplied = (self.storage * (values - state[: self.size]))[self.ends]
        stored = (self.storage * (values - self.start)).reshape(-1, size).sum(axis=0)
        return np.array([stored, inlet + supplied[0], -outlet - supplied[1], reacted])

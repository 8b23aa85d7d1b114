"""The ordinary differential equations on a grid. Around node i, with half a cell on either side,

    S_i c_i' = (G - q/2) (c_i+1 - c_i) - (G + q/2) (c_i - c_i-1) + V_i (M c_i + gamma)

    G = theta D / h,        q = theta v,        V = theta h,        S = R V

Each half cell has the coefficients of its own layer. So a node on an interface keeps both the
concentration and the flux continuous, with no equation of its own. At an end, the condition
a c -+ b c' = gain g  gives the dispersive flux, or, if b = 0, the value.

A reservoir adds its height to the V and S of its node. Stores take mass from the nodes of their
layer.

The rate is computed from those differences, so that the rounding of G c in a tiny cell never acts
as a source. The state is the concentrations, node by node, followed by the unknowns of the stores,
and by running totals for the mass balance. A node whose value is given keeps its place in the
state, where it adds up what it gives away.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from cases.model.fields import Array

from ..grid.domain import Domain
from ..grid.nodes import Grid
from .reactions import Reactions
from .stores import Stores

BALANCE_ENTRIES = 4  # stored, entered, left, reacted


class System:
    """`size` counts the water's concentrations, and `unknowns` those of the stores as well.

    `data` is always gain g, with axes (end, species). The totals are what has come in at the inlet,
    come in at the outlet, and reacted, by species. With `integrals`, they end with the time
    integrals of the water's concentrations, and with `store_integrals` those of the stores follow.
    """

    def __init__(
        self, domain: Domain, grid: Grid, integrals: bool = False, store_integrals: bool = False
    ) -> None:
        model = domain.model
        self.domain, self.grid = domain, grid
        self.species_count = species = domain.species_count
        self.size = grid.nodes * species
        self.stores = Stores(model, grid)
        self.unknowns = self.size + self.stores.size

        # The control volumes: S, the initial concentrations, V gamma and V M.
        storage = self._over_volumes(model.retardation)
        initial_mass = self._over_volumes(model.retardation * model.initial)
        reaction_blocks = self._over_volumes(model.matrix)
        for node, end in zip((0, -1), model.conditions, strict=True):
            if reservoir := end.reservoir:
                storage[node] += reservoir.height
                initial_mass[node] += reservoir.height * reservoir.initial
                reaction_blocks[node] += reservoir.height * reservoir.matrix
        self.storage = storage.ravel()
        self.initial = initial_mass.ravel() / self.storage
        self.production = self._over_volumes(model.production).ravel()
        volumes = self._over_volumes(np.ones(model.thickness.size))
        self.reactions = Reactions(model, reaction_blocks, volumes)
        self._per_storage = 1 / self.storage

        # The cells: G - q/2 multiplies the difference ahead of a node, and G + q/2 that behind it.
        darcy = model.water_content * model.velocity
        theta_d = model.water_content[:, None] * model.dispersion
        conductance = theta_d[grid.layers] / grid.widths[:, None]
        half_darcy = darcy[grid.layers, None] / 2
        self.ahead = (conductance - half_darcy).ravel()
        self.behind = (conductance + half_darcy).ravel()
        if domain.far_field_node:
            self.behind[-species:] = 0

        # The ends: the dispersive flux into the column is  gain x data - loss x c.
        a = np.array([end.a for end in model.conditions])
        b = np.array([end.b for end in model.conditions])
        self.ends = np.array([np.arange(species), np.arange(self.size - species, self.size)])
        self._given = b == 0
        self._fixed = self.ends[self._given]
        self._fixed_data = np.flatnonzero(self._given)
        self._fixed_gain = 1 / a[self._given]
        self.gain = np.divide(theta_d[[0, -1]], b, out=np.zeros(b.shape), where=~self._given)
        self.loss = self.gain * a

        # The totals.
        self._inward = np.array([[darcy[0]], [-darcy[-1]]]) - self.loss
        self._produced = self._by_species(self.production)
        self._produces = bool(self.production.any())
        self._integrals = self.size if integrals else 0
        self._store_integrals = self.stores.size if integrals and store_integrals else 0
        self.total_count = 3 * species + self._integrals + self._store_integrals
        self.state_size = self.unknowns + self.total_count

    def on_first(self, nodes: int) -> "System":
        """The same equations with the outlet moved up to the last of so many nodes."""
        grid = self.grid.first(nodes)
        return System(self.domain, grid, bool(self._integrals), bool(self._store_integrals))

    def _over_volumes(self, by_layer: Array) -> Array:
        """The integral of theta times a coefficient over the two half cells of each node."""
        grid = self.grid
        half_volumes = self.domain.model.water_content[grid.layers] * grid.widths / 2
        other_axes = tuple(range(1, by_layer.ndim))
        halves = by_layer[grid.layers] * np.expand_dims(half_volumes, other_axes)
        total = np.zeros((grid.nodes, *halves.shape[1:]))
        total[:-1] = halves
        total[1:] += halves
        return total

    def _by_species(self, nodal: Array) -> Array:
        return nodal.reshape(-1, self.species_count).sum(axis=0)

    def initial_state(self) -> Array:
        return np.concatenate([self.initial, self.stores.initial, np.zeros(self.total_count)])

    def stored(self, state: Array) -> Array:
        return state[self.size : self.unknowns]

    def integrals(self, state: Array) -> tuple[Array, Array]:
        """Those of the water, and those of the stores."""
        integrals = state[self.unknowns + 3 * self.species_count :]
        return integrals[: self.size], integrals[self.size :]

    def concentrations(self, state: Array, data: Array) -> Array:
        values = state[: self.size].copy()
        if self._fixed.size:
            values[self._fixed] = data.take(self._fixed_data) * self._fixed_gain
        return values

    def inflow(self, values: Array, data: Array) -> Array:
        """S c' for each node and species, before the stores take their part."""
        species = self.species_count
        change = self.reactions(values)
        if self._produces:
            change += self.production
        difference = values[species:] - values[:-species]
        change[:-species] += self.ahead * difference
        difference *= self.behind
        change[species:] -= difference
        change[self.ends] += self.gain * data - self.loss * values[self.ends]
        return change

    def _water(self, state: Array, data: Array) -> Array:
        """As `concentrations`, but only to be read: it may be a view of the state."""
        return self.concentrations(state, data) if self._fixed.size else state[: self.size]

    def unknowns_rate(self, state: Array, data: Array, out: Array) -> None:
        """Puts the derivative of the unknowns by time in their place in `out`."""
        values = self._water(state, data)
        inflow = self.inflow(values, data)
        if self.stores.size:
            inflow -= self.stores.rates(values, self.stored(state), out=self.stored(out))
        np.multiply(inflow, self._per_storage, out=out[: self.size])

    def totals_rate(self, state: Array, data: Array) -> Array:
        """The derivative of the totals by time, which depends on the unknowns alone."""
        species = self.species_count
        reacted = self.reactions.inner_total(state[species : self.size - species])
        if self.stores.size:
            reacted += self.stores.reacted(self.stored(state))
        if self._produces:
            reacted += self._produced
        rate = self._totals_at_ends.dot(np.concatenate([state[self.ends], data]).ravel())
        rate[2 * species :] += reacted
        if not self._integrals:
            return rate
        of_stores = self.stored(state)[: self._store_integrals]
        return np.concatenate([rate, self._water(state, data), of_stores])

    @cached_property
    def _totals_at_ends(self) -> Array:
        """What the two end nodes add to the totals, as a matrix on their state and on the data."""
        given = np.zeros(self.ends.size)
        given[self._fixed_data] = self._fixed_gain
        by_value = np.vstack(
            [np.diag(self._inward.ravel()), self.reactions.by_product[:, self.ends.ravel()]]
        )
        by_data = by_value * given + np.eye(*by_value.shape) * self.gain.ravel()
        return np.hstack([by_value * ~self._given.ravel(), by_data])

    def rate(self, state: Array, data: Array) -> Array:
        """The derivative of the state by time."""
        rate = np.empty(state.size)
        self.unknowns_rate(state, data, out=rate)
        rate[self.unknowns :] = self.totals_rate(state, data)
        return rate

    def jump(self, impulses: Array) -> Array:
        """The change in the state across impulses in the data, in which the rate is linear."""
        nothing = np.zeros(self.state_size)
        return self.rate(nothing, impulses) - self.rate(nothing, np.zeros(impulses.shape))

    @cached_property
    def free(self) -> Array:
        """1 for each concentration that is an unknown, and 0 for one that is given."""
        free = np.ones(self.size)
        free[self._fixed] = 0
        return free

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """A: the derivative of `inflow` by the state."""
        species = self.species_count
        middle = -np.pad(self.ahead, (0, species)) - np.pad(self.behind, (species, 0))
        middle[self.ends] -= self.loss
        diagonals = [self.behind, middle, self.ahead]
        transport = sparse.diags_array(diagonals, offsets=[-species, 0, species])
        return ((transport + self.reactions.matrix) @ sparse.diags_array(self.free)).tocsr()

    def jacobian(self) -> sparse.csc_array:
        """The exact derivative of `rate` by the state."""
        size, unknowns = self.size, self.unknowns
        water = sparse.eye_array(size, unknowns, format="csr")
        places = np.arange(self.ends.size), self.ends.ravel()
        by_stores = self.stores.jacobian()
        identity = sparse.eye_array(unknowns, format="csr")
        rows = [
            sparse.diags_array(self._per_storage) @ (self.matrix @ water + by_stores[:size]),
            by_stores[size:unknowns],
            sparse.csr_array((self._inward.ravel(), places), shape=(self.ends.size, unknowns)),
            sparse.csr_array(self.reactions.by_product) @ water + by_stores[unknowns:],
            identity[: self._integrals + self._store_integrals],
        ]
        free = np.append(self.free, np.ones(self.stores.size))
        jacobian = (sparse.vstack(rows) @ sparse.diags_array(free)).tocsc()
        jacobian.resize((jacobian.shape[0], jacobian.shape[0]))  # nothing depends on the totals
        return jacobian

    def initial_mass(self) -> Array:
        return self._by_species(self.storage * self.initial) + self.stores.mass(self.stores.initial)

    def mass_balance(self, state: Array, data: Array) -> Array:
        """The mass stored, entered, left and reacted since t = 0, by species.

        A reservoir lies within the account, so what passes its end is its value less its flushing.
        """
        values = self.concentrations(state, data)
        totals = state[self.unknowns : self.unknowns + 3 * self.species_count]
        inlet, outlet, reacted = totals.reshape(3, -1)
        supplied = (self.storage * (values - state[: self.size]))[self.ends]
        stored = self._by_species(self.storage * (values - self.initial))
        stored += self.stores.mass(self.stored(state) - self.stores.initial)
        return np.array([stored, inlet + supplied[0], -outlet - supplied[1], reacted])

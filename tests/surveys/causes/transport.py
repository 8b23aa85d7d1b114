"""A small transport code, as an author under test would write it.

    R dc/dt = D c'' - v c' + M c + gamma - exchange (c - c_store) / theta

Finite volumes around nodes, with a node on each interface, and one sparse LU for a run.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.sparse.linalg import expm, splu

CENTRAL_CN, CENTRAL_EULER, UPWIND_EULER = SCHEMES = (
    "central, Crank-Nicolson",
    "central, backward Euler",
    "upwind, backward Euler",
)
MOST_CELL_PECLET = 1.9  # central differences oscillate above 2
SUBSTEPS = 8  # of Crank-Nicolson, within one step of a split scheme
BUFFER = 10  # dispersion lengths D/v past the last point: a cut is felt there as exp(-10)


@dataclass(frozen=True)
class Code:
    """The numerical settings, and the faults that no case can describe."""

    scheme: str
    cells: int
    step: float
    limit_peclet: bool = True
    continuous: str = "theta D c'"  # or "D c'", or "v c - D c'"
    gain_by_daughters_r: bool = False
    split: str = ""  # or "transport first", or "reaction first"
    reacts: bool = True


def simulate(case, code, quantity="resident"):
    """Concentrations at the case's output, by (time, position, species)."""
    grids = _grids(case, code)
    history = _march(case, code, grids)
    x, arrays = case.positions(), case.coefficients
    layer_of = np.searchsorted(arrays.edges[1:-1], x)
    values = np.empty((len(history), x.size, len(case.species)))
    for layer, (nodes, numbers) in enumerate(grids):
        inside = layer_of == layer
        spline = CubicSpline(nodes, history[:, numbers], axis=1)
        values[:, inside] = spline(x[inside])
        if quantity == "flux":
            dispersion_length = arrays.dispersion[layer] / arrays.velocity[layer]
            values[:, inside] -= dispersion_length * spline(x[inside], 1)
    return values


def _grids(case, code):
    """For each layer, its nodes' positions and their numbers in the column."""
    arrays = case.coefficients
    dispersion_length = arrays.dispersion.min(axis=1) / arrays.velocity
    edges = np.array(arrays.edges)
    if np.isinf(edges[-1]):
        edges[-1] = max(edges[-2], case.positions().max()) + BUFFER * dispersion_length[-1]
    grids, first = [], 0
    for layer, thickness in enumerate(np.diff(edges)):
        cells = max(3, round(code.cells * thickness / edges[-1]))
        if code.limit_peclet:
            cells = max(cells, int(thickness / dispersion_length[layer] / MOST_CELL_PECLET) + 1)
        grids.append(
            (np.linspace(*edges[layer : layer + 2], cells + 1), first + np.r_[: cells + 1])
        )
        first += cells
    return grids


def _reaction_matrix(case, code, retardation):
    matrix = np.zeros((len(case.species),) * 2)
    for reaction in case.reactions or []:
        parent = case.species.index(reaction.parent)
        matrix[parent, parent] -= reaction.rate
        for child, share in (reaction.to or {}).items():
            matrix[case.species.index(child), parent] += share * reaction.rate
    matrix *= code.reacts
    if case.decay_phase == "total":
        matrix *= retardation
    if code.gain_by_daughters_r:
        matrix *= retardation[:, None] / retardation
    return matrix


def _assemble(case, code, grids):
    """capacity dc/dt = operator c, with no inflow; the initial mass; gamma; the inlet's flow."""
    arrays, count = case.coefficients, len(case.species)
    weights = arrays.water_content if code.continuous == "theta D c'" else np.ones(len(grids))
    flows = weights * arrays.velocity
    size = count * (grids[-1][1][-1] + 1)
    entries, capacities, sources = [], [], []

    def add(rows, columns, values):
        entries.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def add_water(unknowns, volume, retardation, initial, reacts=True):
        matrix = _reaction_matrix(case, code, retardation) * reacts
        add(unknowns[:, :, None], unknowns[:, None, :], volume[:, :, None] * matrix)
        capacities.append((unknowns, volume * retardation, initial))

    for layer, (nodes, numbers) in enumerate(grids):
        unknowns = count * numbers[:, None] + np.arange(count)
        spacing = nodes[1] - nodes[0]
        volume = np.full((nodes.size, 1), weights[layer] * spacing)
        volume[[0, -1]] /= 2
        add_water(unknowns, volume, arrays.retardation[layer], arrays.initial[layer])
        sources.append((unknowns, volume * arrays.production[layer]))
        left, right = unknowns[:-1], unknowns[1:]
        conductance = weights[layer] * arrays.dispersion[layer] / spacing
        upstream = 1 if code.scheme == UPWIND_EULER else 0.5
        for side, flux in [
            (left, flows[layer] * upstream + conductance),
            (right, flows[layer] * (1 - upstream) - conductance),
        ]:
            add(left, side, -flux)
            add(right, side, flux)
        if layer and code.continuous == "D c'":  # the advective flux is left free to jump
            add(unknowns[0], unknowns[0], flows[layer] - flows[layer - 1])
        for store in case.layers[layer].stores or []:
            immobile = size + np.arange(unknowns.size).reshape(unknowns.shape)
            size += unknowns.size
            bulk = volume / arrays.water_content[layer]
            sorbs = store.type == "sorption"  # its unknown is the mass over density x Kd
            held = store.bulk_density * store.kd if sorbs else store.water_content
            exchange = held * store.rate if sorbs else store.exchange
            reacts = not sorbs or case.decay_phase == "total"
            initial = arrays.stores[layer][0].initial
            add_water(immobile, bulk * held, np.ones(count), initial, reacts)
            for one, other in [(unknowns, immobile), (immobile, unknowns)]:
                add(one, one, -bulk * exchange)
                add(one, other, bulk * exchange)
    add(unknowns[-1], unknowns[-1], -flows[-1])

    capacity, mass, produced = np.zeros((3, size))
    for unknowns, amount in sources:
        produced[unknowns] += amount
    for unknowns, amount, initial in capacities:
        capacity[unknowns] += amount
        mass[unknowns] += amount * initial
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    operator = sparse.csr_array((values, (rows, columns)), (size, size))
    return capacity, operator, mass, produced, flows[0]


def _march(case, code, grids):
    """The flowing water's nodes at the output times, by (time, node, species)."""
    capacity, operator, mass, produced, inflow = _assemble(case, code, grids)
    if code.split:
        transport = _assemble(case, replace(code, reacts=False), grids)[1]
        rates = sparse.diags_array(code.step / capacity) @ (operator - transport)
        rates.eliminate_zeros()
        operator, reaction = transport, expm(rates.tocsc())
    count = len(case.species)
    mobile = count * (grids[-1][1][-1] + 1)
    free = np.ones(capacity.size)
    if case.inlet.type == "concentration":
        free[:count] = 0
    if case.outlet is not None and case.outlet.type == "concentration":
        free[mobile - count : mobile] = 0

    # Crank-Nicolson is half a step of backward Euler, extrapolated to the whole step.
    crank_nicolson = code.scheme == CENTRAL_CN
    substeps = SUBSTEPS if code.split and crank_nicolson else 1
    implicit_step = code.step / substeps / (2 if crank_nicolson else 1)
    storage = free * capacity / implicit_step
    system = sparse.diags_array(storage + (1 - free)) - sparse.diags_array(free) @ operator
    factors = splu(system.tocsc())
    (source,) = case.coefficients.inlet.signals[0]
    load = source.amplitude * (inflow if free[0] else 1)

    def backward_euler(state, source_on):
        right_side = storage * state + free * produced
        right_side[0] += load * source_on
        return factors.solve(right_side)

    stop = np.round(source.stop / code.step)
    wanted = np.round(case.times() / code.step).astype(int)
    state, states = mass / capacity, {}
    for step in range(wanted.max()):
        if code.split == "reaction first":
            state = reaction @ state
        for substep in range(substeps):
            advanced = backward_euler(state, step < stop)
            jumped = substep == 0 if code.split else step in (0, 1, stop, stop + 1)
            if not crank_nicolson:
                state = advanced
            elif jumped:  # Rannacher's start damps the ringing of a jump
                state = backward_euler(advanced, step < stop)
            else:
                state = 2 * advanced - state
        if code.split == "transport first":
            state = reaction @ state
        states[step + 1] = state[:mobile]
    return np.array([states[step] for step in wanted]).reshape(wanted.size, -1, count)

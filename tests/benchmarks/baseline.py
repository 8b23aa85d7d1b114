"""What a user would write: the paper's scheme on a uniform grid, through plain solve_ivp.

It has a sparse Jacobian, and covers what Problem D needs: a concentration inlet, a zero-gradient
outlet and one reaction matrix.
"""

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from cases.model.signals import evaluate


def baseline(case, nodes=10_001, tolerance=1e-8):
    model = case.coefficients
    x = np.linspace(0, model.edges[-1], nodes)
    width, size = x[1], len(case.species)
    layer = model.layer_of(x[:-1] + width / 2)
    theta = model.water_content[layer]

    def around_nodes(per_cell):
        half = per_cell * theta[:, None] * width / 2
        return np.pad(half, ((0, 1), (0, 0))) + np.pad(half, ((1, 0), (0, 0)))

    conductance = theta * model.dispersion[layer, 0] / width
    advection = theta * model.velocity[layer] / 2
    below, above = conductance + advection, conductance - advection
    diagonal = -np.append(0, below) - np.append(above, 0)
    transport = sparse.diags([below, diagonal, above], [-1, 0, 1])
    volume = sparse.diags(around_nodes(np.ones((nodes - 1, 1)))[:, 0])
    storage = around_nodes(model.retardation[layer]).ravel()
    whole = sparse.kron(transport, np.eye(size)) + sparse.kron(volume, model.matrix[0])
    whole = (sparse.diags(1 / storage) @ whole).tocsr()
    jacobian = whole[size:, size:].tocsc()
    from_inlet = whole[size : 2 * size, :size].toarray()
    production = (around_nodes(model.production[layer]).ravel() / storage)[size:]

    def inlet(t):
        """A signal is 0 at t = 0 itself, so the first step takes its value just after."""
        return np.array([evaluate(signal, max(t, 1e-300)) for signal in model.inlet.signals])

    def rate(t, c):
        change = jacobian @ c + production
        change[:size] += from_inlet @ inlet(t)
        return change

    t = case.times()
    start = np.zeros(production.size)
    run = solve_ivp(rate, (0, t[-1]), start, "BDF", t, jac=jacobian, rtol=tolerance, atol=tolerance)
    values = np.hstack([[inlet(time) for time in t], run.y.T]).reshape(t.size, nodes, size)
    return values[:, np.rint(case.positions() / width).astype(int)]

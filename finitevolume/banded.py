"""Banded factorisations of  S - c A,  and the means to put them inside SciPy's BDF.

SciPy has no public way to change its linear solver. `install` sets private attributes, and so is used only after
`hooks_work` has seen it reproduce the plain integrator. Otherwise BDF keeps its own sparse LU, which is slower.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.integrate import BDF
from scipy.linalg.blas import dtbsv
from scipy.linalg.lapack import dgbtrf, dgbtrs

from cases.model.fields import Array


class Band:
    """A sparse matrix A in LAPACK's band storage."""

    def __init__(self, matrix: sparse.sparray, width: int) -> None:
        entries, self.width = matrix.tocoo(), width
        self.entries = np.zeros((3 * width + 1, matrix.shape[0]), order="F")
        self.entries[2 * width + entries.row - entries.col, entries.col] = entries.data
        self._work = np.empty_like(self.entries)
        self._lower, self._upper = (
            np.ones((width + 1, matrix.shape[0]), order="F") for _ in range(2)
        )
        self._unmoved = np.arange(matrix.shape[0])

    def factorise(self, diagonal: Array, factor: float) -> Callable[[Array], Array]:
        """A solver for diagonal - factor A. It overwrites its argument, and holds until the next factorisation."""
        width = self.width
        np.multiply(self.entries, -factor, out=self._work)
        self._work[2 * width] += diagonal
        lu, pivots, _ = dgbtrf(self._work, width, width, overwrite_ab=True)
        if not np.array_equal(pivots, self._unmoved):
            return lambda right: dgbtrs(lu, width, width, right, pivots, overwrite_b=True)[0]
        # Without row swaps the factors are two plain bands. Scaled to a unit diagonal, they need no division.
        scale = 1 / lu[2 * width]
        lower, upper = self._lower, self._upper
        for row in range(1, width + 1):
            lower[row] = lu[2 * width + row]
            np.multiply(lu[2 * width - row], scale, out=upper[width - row])

        def solve(right: Array) -> Array:
            right = dtbsv(width, lower, right, lower=1, diag=1, overwrite_x=1)
            return np.multiply(dtbsv(width, upper, right, diag=1, overwrite_x=1), scale, out=right)

        return solve


class Implicit(Protocol):
    def __call__(self, factor: float, right: Array) -> Array:
        """The solution x of (I - factor J) x = right."""


def install(solver: Any, implicit: Implicit) -> None:
    """The equations are linear, so one exact Newton step solves them and the second only has to say so."""
    function = solver.fun
    time, rate, again = np.nan, solver.y, False
    nothing = np.zeros(solver.n)

    def fun(t: float, y: Array) -> Array:
        nonlocal time, rate, again
        again, time = t == time, t
        if not again:
            rate = function(t, y)
        return rate

    def solve_lu(_: object, right: Array) -> Array:
        return nothing if again else implicit((time - solver.t) / solver.alpha[solver.order], right)

    solver.fun, solver.solve_lu = fun, solve_lu
    solver.I = solver.J = 0.0
    solver.lu = lambda _: True


@cache
def hooks_work() -> bool:
    matrix, calls = np.array([[-40.0, 0.0], [30.0, -1.0]]), []

    def implicit(factor: float, right: Array) -> Array:
        calls.append(factor)
        return np.linalg.solve(np.eye(2) - factor * matrix, right)

    try:
        solvers = [
            BDF(lambda t, y: matrix @ y + t, 0.0, [1.0, 0.0], 1.0, jac=matrix, rtol=1e-5)
            for _ in range(2)
        ]
        install(solvers[1], implicit)
        for solver in solvers:
            for _ in range(200):
                if solver.status == "running":
                    solver.step()
    except (
        Exception
    ):  # whatever a later SciPy does with its own attributes, the plain integrator is still there
        return False
    return (
        bool(calls)
        and solvers[1].status == "finished"
        and np.allclose(solvers[0].y, solvers[1].y, 0, 1e-5)
    )

"""The Newton step of SciPy's BDF,  (I - c J) x = b,  by banded factors.

SciPy has no public way to change its linear solver. `install` relies on private names, and so is
used only after `hooks_work` has seen it reproduce the plain integrator. Otherwise BDF keeps its own
sparse LU, which is slower.
"""

import math
from collections.abc import Callable
from functools import cache
from types import FunctionType, MethodType, SimpleNamespace
from typing import Any

import numpy as np
from scipy.integrate import BDF

from cases.model.fields import Array

from ..assembly.system import System
from .condensed import factorise, fastest_for

_ITERATIONS = 2  # what SciPy's own corrector takes on linear equations; its safety factor uses it
_SAME_FACTOR = 1e-9  # c comes from a difference of times, so equal steps differ by rounding
_FLOOR = 1e-150  # of the unit: keeps slow subnormal numbers out of the cells ahead of a front
_ONES = np.ones(6)  # one for the state, and one for each difference up to BDF's highest order


# Takes the time, the predicted state y, c, and BDF's history h.
# Gives y + x and x, where  x = c f(y + x) - h.
Corrector = Callable[[float, Array, float, Array], tuple[Array, Array]]


class NewtonStep:
    """A `Corrector` that takes the boundary data for the time. `unit` is a typical concentration.

    The equations are linear, so one Newton step solves them, and no second need confirm it. The
    concentrations are banded once the stores are eliminated, and the totals follow from them.
    """

    def __init__(self, system: System, unit: float) -> None:
        self._system = system
        self._band = fastest_for(system)
        self._factor = np.inf
        self._floor = _FLOOR * unit
        self._begun = False  # until something changes, zeros stay exact

    def __call__(
        self, data: Array, predicted: Array, factor: float, history: Array
    ) -> tuple[Array, Array]:
        system, unknowns = self._system, self._system.unknowns
        correction = np.empty(predicted.size)
        correction[unknowns:] = 0
        system.unknowns_rate(predicted, data, out=correction)
        correction *= factor
        correction -= history
        self._solve(factor, correction[:unknowns])
        state = predicted + correction
        totals = factor * system.totals_rate(state, data)
        correction[unknowns:] += totals
        state[unknowns:] += totals
        return state, correction

    def _solve(self, factor: float, right: Array) -> None:
        """Puts x in the place of b, for the unknowns."""
        system = self._system
        if not abs(factor / self._factor - 1) < _SAME_FACTOR:
            self._factor = factor
            self._solver = factorise(system, self._band, factor)
        self._begun = self._begun or bool(right.any())
        if self._begun:
            right += self._floor
        right[: system.size] *= system.storage
        right[:] = self._solver(right)


def install(solver: Any, corrector: Corrector) -> None:
    """Have this solver take SciPy's own steps, with a corrector for linear equations."""
    solver._step_impl = MethodType(_linear_step(), solver)
    solver.solve_lu = corrector
    solver.I = solver.J = 0.0
    solver.lu = lambda _: True


def resume(solver: Any, time: float, rearranged: Callable[[Array], Array]) -> None:
    """Have it take the step to `time`, with its unknowns `rearranged` along the last axis."""
    solver.D, solver.y = rearranged(solver.D), rearranged(solver.y)
    solver.n = solver.y.size
    solver.h_abs = time - solver.t


@cache
def _linear_step() -> FunctionType:
    """SciPy's code for a step, with quicker equals for what it calls. Its module stays as is."""
    step = BDF._step_impl
    own = {"solve_bdf_system": _corrected, "norm": _root_mean_square, "change_D": _rescale}
    in_numpy = {"sum": _sum_of_rows, "abs": abs, "nextafter": math.nextafter}
    methods = {name: getattr(np.ndarray, name) for name in ("dot", "max", "argmax")}
    numpy = SimpleNamespace(**vars(np) | in_numpy | methods)
    return FunctionType(step.__code__, step.__globals__ | own | {"np": numpy})


def _corrected(
    _rate: object,
    time: float,
    predicted: Array,
    factor: float,
    history: Array,
    _factors: object,
    corrector: Corrector,
    *_tolerances: object,
) -> tuple[bool, int, Array, Array]:
    return True, _ITERATIONS, *corrector(time, predicted, factor, history)


def _rescale(differences: Array, order: int, ratio: float) -> None:
    """Turn BDF's backward differences into those for a step `ratio` times as long.

    They are multiplied by R U (Shampine and Reichelt 1997, section 2.2). The state itself stays.
    """
    rows, columns, unchanged = _rescaling(order)
    matrix = ((rows - 1 - ratio * columns) / rows).cumprod(axis=0).dot(unchanged)
    differences[1 : order + 1] = matrix.T @ differences[1 : order + 1]


@cache
def _rescaling(order: int) -> tuple[Array, Array, Array]:
    """The numbers of R's rows and columns, and U, which is R for a ratio of 1."""
    columns = np.arange(1.0, order + 1)
    rows = columns[:, None]
    return rows, columns, ((rows - 1 - columns) / rows).cumprod(axis=0)


def _root_mean_square(values: Array) -> float:
    """Infinite for NaN, with which BDF would accept the step."""
    mean = float(values.dot(values)) / values.size
    return math.inf if math.isnan(mean) else math.sqrt(mean)


def _sum_of_rows(rows: Array, axis: int) -> Array:
    """In one pass, where NumPy takes one for each row."""
    return _ONES[: rows.shape[axis]].dot(rows)


@cache
def hooks_work() -> bool:
    """Whether BDF gives the same answer to a small stiff problem after `install` as without it."""
    matrix = np.array([[-40.0, 0.0], [30.0, -1.0]])
    tolerance, most_steps = 1e-5, 200
    factors = []

    def corrector(t: float, y: Array, factor: float, history: Array) -> tuple[Array, Array]:
        factors.append(factor)
        x = np.linalg.solve(np.eye(2) - factor * matrix, factor * (matrix @ y + t) - history)
        return y + x, x

    def integrator() -> BDF:
        return BDF(lambda t, y: matrix @ y + t, 0.0, [1.0, 0.0], 1.0, jac=matrix, rtol=tolerance)

    try:
        plain, hooked = integrator(), integrator()
        install(hooked, corrector)
        resume(hooked, hooked.h_abs, np.copy)
        for solver in (plain, hooked):
            for _ in range(most_steps):
                if solver.status == "running":
                    solver.step()
    except Exception:  # whatever a later SciPy does with its attributes, the plain one is there
        return False
    if not factors or hooked.status != "finished":
        return False
    return np.allclose(plain.y, hooked.y, rtol=0, atol=tolerance)

"""An unbounded layer, continued to the left of where its solution decays with depth.

    C' = X- (C - K^-1 source),        D X^2 - v X - K = 0

Of the 2 n exponents of a cycle of n species, X- has the n with the least real parts. For a species
in no cycle, that is the principal square root.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import expm, schur, solve_sylvester

from cases.model.fields import Array

from ..algebra import inverse
from ..transform.batch import Batch
from ..transform.general.matrix_functions import MatrixExponential, matrix_roots
from ..transform.interface_system import UnboundedFlux

_NEWTON_STEPS = 2  # Schur's error is relative to v / D; these make it relative to a far smaller X-


class UnboundedLayer:
    """The last layer, from its first edge on. There  C' = root C + offset."""

    def __init__(self, batch: Batch) -> None:
        self.column = column = batch.column
        last = column.thickness.size - 1
        operator, source = batch.operator(last), batch.source_in(last)
        dispersion, velocity = column.dispersion[last], column.velocity[last]
        if column.acyclic:
            self.root = matrix_roots(dispersion, velocity, operator)[0]
        else:
            firsts = np.unique(column.same_cycle.argmax(axis=0))
            cycles = [slice(*ends) for ends in pairwise([*firsts, column.size])]
            drift, scaled = np.diag(velocity / dispersion), operator / dispersion[:, None]
            self.root = np.array([_root_by_cycles(drift, each, cycles) for each in scaled])
        # (D X - v) X = K, which gives -X K^-1 source without a division by K.
        other = velocity * np.eye(column.size) - dispersion[:, None] * self.root
        if velocity > 0:
            self.offset = inverse(other) @ source
        else:  # v - D X would cancel at small K
            self.offset = -self.root @ inverse(operator) @ source
        self.offset[~source.any(axis=(1, 2))] = 0
        conductance = column.conductance[last][:, None]
        self.flux = UnboundedFlux(-conductance * self.root, conductance * self.offset)

    def inside(self, edge: Array, depth: Array, flux: bool) -> Array:
        """With axes (node, channel, point, species). The offset is carried as one more species."""
        column, length = self.column, depth.max() or 1.0
        nodes, size, channels = edge.shape
        scale = np.abs(self.offset).max(axis=1, keepdims=True) * length
        scale[scale == 0] = 1
        exponent = np.zeros((nodes, size + 1, size + 1), dtype=complex)
        exponent[:, :size] = np.concatenate([self.root, self.offset / scale], axis=-1) * length
        start = np.zeros((nodes, size + 1, channels), dtype=complex)
        start[:, :size], start[:, size:, :1] = edge, scale
        finite = np.isfinite(exponent).all(axis=(1, 2))
        exponent[~finite], start[~finite] = 0, np.nan  # which would upset the scaling of the others
        if column.acyclic:
            values = MatrixExponential(exponent[None]).apply(0, start, depth / length)
        else:
            each = [expm(exponent * fraction) @ start for fraction in depth / length]
            values = np.array(each).transpose(1, 3, 0, 2)
        values = values[..., :size]
        if not flux:
            return values
        slopes = values @ self.root.swapaxes(1, 2)[:, None]
        slopes[:, 0] += self.offset.swapaxes(1, 2)
        return column.darcy_flux[-1] * values - column.conductance[-1] * slopes


def _root_by_cycles(drift: Array, operator: Array, cycles: list[slice]) -> Array:
    """X- of  X^2 - drift X - operator = 0,  block by block. NaN on a branch cut."""
    root = np.zeros_like(operator)
    try:
        for number, own in enumerate(cycles):
            root[own, own] = _root_of_cycle(drift[own, own], operator[own, own])
            for fed in reversed(cycles[:number]):
                rest = operator[fed, own] - root[fed] @ root[:, own]
                left = root[fed, fed] - drift[fed, fed]
                root[fed, own] = solve_sylvester(left, root[own, own], rest)
    except (np.linalg.LinAlgError, ValueError):  # SciPy's answers to singular and infinite input
        root[:] = np.nan
    return root


def _root_of_cycle(drift: Array, operator: Array) -> Array:
    """From an invariant subspace of the system for (C, C'), which needs no eigenvectors."""
    size = len(drift)
    scale = np.abs(drift).max() + np.sqrt(np.abs(operator).max())
    system = np.block([[0 * drift, np.eye(size)], [operator / scale**2, drift / scale]])
    middle = np.sort(np.linalg.eigvals(system).real)[size - 1 : size + 1].mean()
    _, vectors, count = schur(system, "complex", sort=lambda exponent: exponent.real < middle)
    if count != size:
        return np.full_like(operator, np.nan)
    root = scale * vectors[size:, :size] @ np.linalg.inv(vectors[:size, :size])
    for _ in range(_NEWTON_STEPS):
        root = root + solve_sylvester(root - drift, root, operator - (root - drift) @ root)
    return root

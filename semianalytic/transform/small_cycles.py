"""Eigenvalues and eigenvectors in closed form, for networks with no cycle of over three species.

K is block upper triangular, with a block for each cycle. A block's eigenvalues are the roots of a
cubic at most. An eigenvector is a column of the adjugate of its own block, and follows in the
daughters' blocks by back substitution. Nodes are on the last axis, so each step serves them all.
"""

from itertools import pairwise

import numpy as np

from cases.model.fields import Array

LARGEST_CYCLE = 3
_RESIDUAL = 8 * np.finfo(float).eps  # of the matrix; LAPACK leaves about as much
_CUBE_ROOTS = np.exp(2j * np.pi / 3 * np.arange(3))[:, None]
# Entry (i, j) of an adjugate of three is a d - b c, from the rows after j and the columns after i.
_MINORS = np.array(
    [
        [[3 * ((j + down) % 3) + (i + across) % 3 for j in range(3)] for i in range(3)]
        for down, across in ((1, 1), (1, 2), (2, 1), (2, 2))
    ]
)


def cycle_edges(same_cycle: Array) -> list[int]:
    """Where each block begins, and the last one ends."""
    return [0, *(np.flatnonzero(~np.diagonal(same_cycle, 1)) + 1).tolist(), len(same_cycle)]


def eigenpairs(matrices: Array, edges: list[int]) -> tuple[Array, Array]:
    """As `numpy.linalg.eig`, which takes over at nodes where nearly equal roots cost digits."""
    matrix = np.ascontiguousarray(matrices.transpose(1, 2, 0))
    values, vectors = np.empty_like(matrix[0]), np.zeros_like(matrix)
    with np.errstate(all="ignore"):
        for first, last in reversed(list(pairwise(edges))):
            own, later = slice(first, last), slice(last, None)
            block = matrix[own, own]
            values[own], vectors[own, own] = _of_block(block)
            if last < len(matrix):
                fed = _product(matrix[own, later], vectors[later, later])
                adjugate, determinant = _adjugate(block, values[later])
                vectors[own, later] = (adjugate * fed).sum(axis=1) / determinant
        vectors *= 1 / np.sqrt((vectors.real**2 + vectors.imag**2).sum(axis=0))
        residual = np.abs(_product(matrix, vectors) - vectors * values).max(axis=(0, 1))
    failed = ~(residual <= _RESIDUAL * np.abs(matrix).max(axis=(0, 1)))
    values, vectors = values.T.copy(), vectors.transpose(2, 0, 1).copy()
    if failed.any():
        values[failed], vectors[failed] = np.linalg.eig(matrices[failed])
    return values, vectors


def _of_block(block: Array) -> tuple[Array, Array | float]:
    if len(block) == 1:
        return block[0], 1.0
    values = _roots(block)
    adjugate, determinant = _adjugate(block, values)
    values = values - determinant / adjugate.trace()  # a Newton step
    adjugate, _ = _adjugate(block, values)
    surest = np.abs(np.diagonal(adjugate)).argmax(axis=-1)
    return values, np.take_along_axis(adjugate, surest[None, None], axis=1)[:, 0]


def _roots(block: Array) -> Array:
    """Of the characteristic polynomial about the mean eigenvalue; a cubic's are Cardano's."""
    mean = block.trace() / len(block)
    adjugate, constant = (each[..., 0, :] for each in _adjugate(block, mean[None]))
    if len(block) == 2:
        return mean + np.sqrt(-constant) * np.array([[1], [-1]])
    third, half = adjugate.trace() / 3, constant / 2
    root = np.sqrt(half * half + third * third * third)
    cube = np.where((root * half.conj()).real > 0, -root, root) - half  # the larger of the two
    terms = cube ** (1 / 3) * _CUBE_ROOTS
    return mean + terms - third / terms


def _adjugate(block: Array, values: Array) -> tuple[Array, Array]:
    """Of  value I - block,  with axes (row, column, value, node); and its determinant."""
    size = len(block)
    shifted = np.empty((size, size, *values.shape), dtype=block.dtype)
    shifted[:] = -block[:, :, None]
    for index in range(size):
        shifted[index, index] += values
    if size == 1:
        return np.ones_like(shifted), shifted[0, 0]
    if size == 2:
        adjugate = np.array([[shifted[1, 1], -shifted[0, 1]], [-shifted[1, 0], shifted[0, 0]]])
    else:
        a, b, c, d = shifted.reshape(9, *values.shape).take(_MINORS, axis=0)
        adjugate = a * d - b * c
    return adjugate, (shifted[0] * adjugate[:, 0]).sum(axis=0)


def _product(left: Array, right: Array) -> Array:
    return (left[:, :, None] * right).sum(axis=1)

"""Where the singularities of a column's transform lie: how fast it can grow, and at what frequencies it can ring."""

from dataclasses import replace

import numpy as np
from scipy.linalg import matrix_balance

from cases.model.fields import Array

from ..algebra import diagonal, inverse
from .column import Column, Load
from .doubling import doubling
from .modes import diagonalise


def _cycles(column: Column) -> Array:
    """M without the links between cycles. Those are one-way, so they move no singularity."""
    return column.matrix * column.same_cycle


def _cooperative(matrix: Array) -> Array:
    """The matrix with every link made positive. Its solutions bound the sizes of the true ones."""
    result = np.abs(matrix)
    diagonal(result)[:] = diagonal(matrix)
    return result


def _ends_absorb(column: Column, share: float) -> bool:
    """Whether a/b is at least `share` of the inward v/D: 1 for ends that add no mass, 1/2 no energy, 0 no new peak."""
    for end, layer, inward in zip(column.ends, (0, -1), (1, -1), strict=False):
        least = share * inward * column.velocity[layer] / column.dispersion[layer] * end.b**2
        if (end.a * end.b < least - 1e-15 * np.abs(least)).any():
            return False
    return True


def local_growth(column: Column, layers: slice = slice(None)) -> float:
    """The fastest growth that the reactions of any one layer would give in a stirred vessel, or 0."""
    rates = _cycles(column)[layers] / column.retardation[layers, :, None]
    if (
        _cooperative(_cycles(column)[layers]).sum(axis=1)
        <= 1e-15 * np.abs(diagonal(column.matrix[layers]))
    ).all():
        return 0.0
    fastest = np.linalg.eigvals(rates).real.max(axis=-1)
    return float(np.where(fastest > 1e-14 * np.abs(rates).max(axis=(1, 2)), fastest, 0.0).max())


def abscissa(column: Column, until: float) -> float:
    """A number, not negative, with no singularity to its right; within about 0.2 / until of the least such."""
    matrix = _cycles(column)
    bound = _cooperative(matrix)
    if (bound.sum(axis=1) <= 1e-15 * np.abs(diagonal(matrix))).all() and (
        _ends_absorb(column, 1) or (column.acyclic and _ends_absorb(column, 0))
    ):
        return 0.0
    least = 0.0
    if column.outlet is None and (
        column.velocity[-1] <= 0 or column.initial[-1].any() or column.production[-1].any()
    ):
        least = local_growth(column, slice(-1, None))  # far away, nothing flushes the growth out
    growth = _cooperative_growth(replace(column, matrix=bound), least, until)
    return growth if (bound == matrix).all() else min(growth, _energy_growth(column, matrix))


def _cooperative_growth(column: Column, least: float, until: float) -> float:
    """Bracket the principal eigenvalue: a real s is above it exactly when every pivot has a positive inverse."""

    def first_stable(s: Array) -> int:
        stable = np.ones(s.size, dtype=bool)

        def watched(pivot: Array) -> Array:
            result = inverse(pivot)
            stable[:] &= (result.sum(axis=-1) > 0).all(axis=-1)
            return result

        zeros = np.zeros((s.size, column.species.size, 1))
        load = Load(
            s, np.ones(s.size), np.zeros((column.thickness.size, *zeros.shape[:2])), zeros, zeros
        )
        with np.errstate(all="ignore"):
            doubling(column, load, [], False, zeros, watched)
        return s.size if not stable[-1] else int(np.flatnonzero(np.append(True, ~stable))[-1])

    low, gap = least, max(0.05 / until, 1e-14 * least)
    while True:
        trials = least + gap * 4.0 ** np.arange(8)
        if (found := first_stable(trials)) < trials.size or not np.isfinite(trials[-1]):
            break
        low, gap = trials[-1], gap * 4.0**8
    while True:
        found = min(found, trials.size - 1)
        low, high = trials[found - 1] if found else low, trials[found]
        if not high - low > max(0.2 / until, 1e-9 * high):
            return float(high)
        trials = np.linspace(low, high, 9)[1:]
        found = first_stable(trials)


def _energy_growth(column: Column, matrix: Array) -> float:
    """A bound from the symmetric part of M. Unlike the cooperative one, it knows that rotation is not growth."""
    by_species = [
        column.retardation,
        column.dispersion,
        *(side for end in column.ends for side in (end.a, end.b)),
    ]
    alike = not any(np.ptp(array, axis=-1).any() for array in by_species)
    if not (_ends_absorb(column, 0.5) or (alike and _ends_absorb(column, 0))):
        return np.inf
    sizes = np.abs(matrix).sum(axis=0)
    links = sizes * (1 - np.eye(len(sizes)))
    scale = matrix_balance(links, permute=False, separate=True)[1][0]
    for _ in range(30):  # that balance is in powers of two; finish it
        for index in np.flatnonzero(links.any(axis=0) & links.any(axis=1)):
            scale[index] = (
                ((links[index] * scale) ** 2).sum() / ((links[:, index] / scale) ** 2).sum()
            ) ** 0.25
    forms = [matrix, matrix * scale / scale[:, None]]
    if alike:
        _, vectors, back, condition = diagonalise(matrix[np.abs(matrix).sum(axis=(1, 2)).argmax()])
        forms += [back @ matrix @ vectors] if condition < 1e6 else []
    root = np.sqrt(column.retardation)
    scaled = [form / root[:, :, None] / root[:, None, :] for form in forms]
    growth = min(np.linalg.eigvalsh(form + form.conj().swapaxes(1, 2)).max() / 2 for form in scaled)
    return float(growth) if growth > 1e-13 * np.abs(scaled[0]).max() else 0.0


def ringing(column: Column) -> Array:
    """The complex eigenvalues of the reactions, each with a positive frequency."""
    if column.acyclic:
        return np.zeros(0, dtype=complex)
    values = np.linalg.eigvals(_cycles(column) / column.retardation[:, :, None]).ravel()
    return values[values.imag > 0]


def front_frequency(column: Column, low: float, high: float) -> float:
    """A guess at the band that fronts occupy at these lags. It only saves a round of lengthening, so it is modest."""
    speed = np.abs(column.velocity)[:, None]
    crossing = (column.thickness[:, None] * column.retardation / (speed + 1e-300)).sum(axis=0).max()
    travelled = np.minimum(column.thickness[:, None], speed * high / column.retardation)
    peclet = (speed * travelled / column.dispersion).sum(axis=0).max()
    return float(min(6.5 * np.sqrt(peclet), 100) * low / high**2) if low < 3 * crossing else 0.0


def pattern_frequency(column: Column, lag: float) -> float:
    """How fast flow can carry a pattern of contaminated layers past a point, if dispersion has not yet smoothed it."""
    jumps = (np.diff(column.initial, axis=0) != 0).any(axis=1) | (
        np.diff(column.production, axis=0) != 0
    ).any(axis=1)
    if (count := int(jumps.sum())) < 8:
        return 0.0
    surviving = (
        6 * np.abs(column.velocity)[:, None] / np.sqrt(column.dispersion * column.retardation * lag)
    )
    return float(min(3 * count / lag, surviving.max()))

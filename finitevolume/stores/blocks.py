"""Diffusion in a block of unit size, with n = 0, 1 or 2 for a slab, a cylinder or a sphere:

    c_t = r^-n (r^n c_r)_r,        c = c_s at r = 1

The block is cut into cells that shrink towards its surface. In each, c is a polynomial of its own,
and the flux is continuous from cell to cell, so the scheme conserves mass. With one term to a cell
it is a cell-centred finite volume; each further term gains about a digit.

The flux at r is the rate of change of  Q(r) = integral of r^n c from 0 to r.  With an orthonormal
basis, that gives  T c_t = c_s - c,  where T_ij is the integral of  Q_i Q_j / r^n.  The unknowns are
the amplitudes of T's eigenvectors, each scaled so that  y_t = rate (c_s - y).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import block_diag, svd

from cases.model.fields import Array

POWERS = {"slab": 0, "cylinder": 1, "sphere": 2, "matrix": 0}
_RATIO = 3.0  # of the depths of a cell's two faces: about the most digits for each unknown
_MOST_CELLS = 22  # the first is then 1e-10 of the block, and a thinner one is lost in rounding
_EXTRA_POINTS = 8  # of quadrature, for the factor 1 / r^n


class Modes(NamedTuple):
    """The block's mean concentration is the sum of share x y. The fastest mode is the last."""

    shares: Array
    rates: Array


def cell_count(depth: float) -> int:
    """Enough for the cell at the surface to be no thicker than this share of the block."""
    with np.errstate(divide="ignore"):
        divisions = np.ceil(-np.log(depth) / np.log(_RATIO))
    return int(np.clip(1 + divisions, 1, _MOST_CELLS))


@lru_cache(maxsize=256)
def modes(power: int, cells: int, terms: int) -> Modes:
    """`terms` is the number of unknowns in each cell."""
    faces = np.append(_RATIO ** -np.arange(cells), 0.0)  # depths, from the centre outwards
    points, weights = legendre.leggauss(terms + _EXTRA_POINTS)
    inside, masses, flux_weights = [], [], []
    for depth, width in zip(faces[:-1], -np.diff(faces), strict=True):
        radius = legendre.Legendre([1 - depth + width / 2, width / 2])
        area = radius**power
        lengths = weights * width / 2
        # Legendre's polynomials, made orthonormal over the cell's volume.
        weighted = np.sqrt(lengths * area(points))[:, None] * legendre.legvander(points, terms - 1)
        basis = np.linalg.inv(np.linalg.qr(weighted, mode="r")).T
        held = [(area * legendre.Legendre(row)).integ(lbnd=-1) * (width / 2) for row in basis]
        inside.append(np.transpose([mass(points) for mass in held]))
        masses.append([mass(1.0) for mass in held])
        flux_weights.append(lengths / area(points))

    # Beyond its own cell, the Q of a basis function is its whole mass.
    mass = np.concatenate(masses)
    beyond = np.kron(np.tri(cells, k=-1), np.ones((points.size, terms)))
    factor = np.sqrt(np.concatenate(flux_weights))[:, None] * (block_diag(*inside) + beyond * mass)
    # T is factor^T factor. Its own smallest eigenvalues would be lost in rounding.
    _, roots, vectors = svd(factor, full_matrices=False, lapack_driver="gesvd")
    shares = (vectors @ mass) ** 2
    return Modes(shares / shares.sum(), roots**-2.0)

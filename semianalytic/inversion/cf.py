"""The paper's rule: a rational approximation to exp(z) on the negative axis.

    f(t) = -(2 / t) Re sum w_k F(z_k / t)

It is due to Trefethen, Weideman and Schmelzer (2006). The sum is over one of each conjugate pair of
poles z_k, with residues w_k, and the order is the number of poles. Order 18 has the constants that
Carr (2021) used, without which Table 3 does not come out. Lower orders are computed by the
Caratheodory-Fejer method, which double precision carries up to 16.
"""

from functools import cache

import numpy as np

from cases.model.fields import Array

from .rule import Function, compare_rules

_CARR_ORDER = 18
_CARR_POLES = np.array(
    [
        -11.809659160596931 - 23.276997319940577j,
        -6.877000574274985 - 20.272853934094734j,
        -3.076519149365143 - 16.90545452343741j,
        0.09351368136631175 - 13.93058474048159j,
        2.572586105418455 - 11.211193903678376j,
        4.450888244480189 - 8.626898414921124j,
        5.803975849963177 - 6.119350470338439j,
        6.681645417101245 - 3.6561537051923594j,
        7.113562981825412 - 1.2162849709318666j,
    ]
)
_CARR_RESIDUES = np.array(
    [
        -6.671380683640694e-06 - 5.309026233574778e-06j,
        0.0005703902669552221 + 0.000651837427662695j,
        -0.015636760343831452 - 0.031102665295348452j,
        0.3797587279370841 + 0.5829238435546854j,
        -5.583734991770508 - 4.408779955461467j,
        39.85805965129892 + 9.503238522258137j,
        -138.74643771438465 + 36.38524184700059j,
        229.89999572122957 - 224.9519990686707j,
        -125.7925683528528 + 460.8514300533013j,
    ]
)
_BEST_COMPUTED = 14  # rounding makes order 16 no better, so the estimate compares with this at most
_STRETCH, _TERMS = 9.0, 75  # the authors' map of the axis, and their length of Chebyshev series
_POINTS = 512  # Chebyshev points, several for each term


def cf(transform: Function, t: Array, order: int) -> tuple[Array, Array]:
    return compare_rules(transform, t, _rule(order), _rule(min(order - 2, _BEST_COMPUTED)))


@cache
def _rule(order: int) -> tuple[Array, Array]:
    if order == _CARR_ORDER:
        return _CARR_POLES, -2 * _CARR_RESIDUES
    # The Chebyshev series of exp, with the negative axis mapped onto [-1, 1].
    cosines = np.cos(np.pi * (np.arange(_POINTS) + 0.5) / _POINTS)
    axis = _STRETCH * (cosines - 1) / (cosines + 1)
    polynomials = np.cos(np.outer(np.arange(2 * _TERMS + 1), np.arccos(cosines)))
    series = polynomials @ np.exp(axis) / (_POINTS / 2)
    series[_TERMS + 1 :] = 0

    # The poles are the outer roots of a singular vector of its Hankel matrix.
    hankel = series[1 + np.add.outer(np.arange(_TERMS), np.arange(_TERMS))]
    roots = np.roots(np.linalg.svd(hankel)[2][order])
    outer = roots[np.argsort(-np.abs(roots))[:order]]
    poles = _STRETCH * ((outer - 1) / (outer + 1)) ** 2
    poles = poles[poles.imag > 0]

    # With the poles fixed, the weights are a linear fit on the same points, with nothing cut off.
    basis = 1 / (poles - axis[:, None])
    fit = np.linalg.lstsq(np.hstack([basis.real, -basis.imag]), np.exp(axis), rcond=1e-17)[0]
    return poles, fit[: poles.size] + 1j * fit[poles.size :]

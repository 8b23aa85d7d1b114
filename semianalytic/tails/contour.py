"""For each integral, a parabola through the saddle point of  phi(s) = s lag + log H(s).

    s(u) = c + i u - a u^2,        a = 1 / (4 (c - b))

In one layer, with b at its branch point, this is the path of steepest descent. The terms then have
the size of the value and do not oscillate, however small that is and whatever the Peclet number.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ..sources.pieces import Piece
from .response import Response, branch_points, rightmost
from .scaled import Scaled

_OFF_THE_AXIS = 0.01  # times 1 / lag: it keeps each square root on one side of its cut

_CLEARANCE = 3.0  # times 1 / lag, from a singularity: nearer needs a shorter step, further cancels
# Values of log (c - singularity), less its least, that bracket the saddle point.
_FIRST_TRIALS = np.array([0.0, 1, 3, 6, 10, 15, 22, 32])
_GOLDEN, _MOST_SECTIONS = (3 - 5**0.5) / 2, 40
_NEAR_ENOUGH = 2.0  # in phi, from the ends of a bracket to the least value found
_CROSSED = 10.0  # times 1 / lag: a simple pole this far from the rest may be on either side
_EFOLDS = 32.0  # by which the error of the midpoint rule is below its terms
_SHIFTS = 4.0 ** -np.arange(4)  # of the contour, to try, as shares of the largest
_MOST_SHIFT = 0.85  # of the way to a singularity
# Further left than (Peclet / 2 + this) / lag, exp(s lag) outweighs whatever H can gain.
_DAMPED = 10.0
_WIDER = 8.0  # in a, from one parabola that is tried to the next
# Where exp(s lag) has fallen by so many e-folds, phi must have changed by no more than these.
_PROBES, _FALLEN = np.array([4.0, 20.0, 80.0, 320.0]), np.array([1.0, -3.0, -15.0, -60.0])


@dataclass(eq=False)
class Integrands:
    """The integrands  H(s) G(s) exp(s lag)  of many values: one for each piece and position.

    Integral number i has the piece `pieces[piece[i]]` and the position `x[i]`.
    The methods take flat arrays: for each s, the number of its integral.
    """

    response: Response
    pieces: list[Piece]
    piece: Array
    x: Array
    evaluations: int = 0

    def by_integral(self, attribute: Callable[[Piece], complex]) -> Array:
        """An attribute of the pieces, for each integral."""
        return np.array([attribute(piece) for piece in self.pieces])[self.piece]

    @cached_property
    def lag(self) -> Array:
        return self.by_integral(lambda piece: piece.lag)

    def phi(self, which: Array, s: Array) -> Array:
        """log |H(s) exp(s lag)|, with the size of the piece. Infinite if unknown."""
        response = self.responses(which, s + 1j * _OFF_THE_AXIS / self.lag[which])
        result = response.exponent + self._growth(which, s.real)
        return np.where(np.isfinite(result + response.mantissa), result, np.inf)

    def terms(self, which: Array, s: Array) -> tuple[Scaled, Array]:
        """The integrand, and the logarithm of its envelope, which has none of the zeros of G."""
        response = self.responses(which, s)
        mantissa, exponent = response.mantissa.copy(), response.exponent.copy()
        for piece, own in self._by_piece(which):
            signal = Scaled.of(*piece.transform(s[own]))
            mantissa[own] *= signal.mantissa
            exponent[own] += signal.exponent
        return Scaled(mantissa, exponent), response.exponent + self._growth(which, s.real)

    def responses(self, which: Array, s: Array) -> Scaled:
        self.evaluations += s.size
        return self.response(s, self.x[which])

    def _growth(self, which: Array, s: Array) -> Array:
        result = np.empty(s.size)
        for piece, own in self._by_piece(which):
            result[own] = piece.growth(s[own])
        return result

    def _by_piece(self, which: Array) -> Iterator[tuple[Piece, Array]]:
        numbers = self.piece[which]
        order = np.argsort(numbers, kind="stable")
        present, firsts = np.unique(numbers[order], return_index=True)
        for number, own in zip(present, np.split(order, firsts[1:]), strict=True):
            yield self.pieces[number], own


class Parabolas(NamedTuple):
    """The contour and the step of each integral. `phi` is phi(c).

    Where `pole` is not NaN, the rule needs a term for that pole of G.
    It lies at u = i `pole_shift`, which is positive to the left of the contour.
    """

    c: Array
    a: Array
    phi: Array
    step: Array
    pole: Array
    pole_shift: Array

    def at(self, which: Array, u: Array) -> Array:
        return self.c[which] + 1j * u - self.a[which] * u**2


def parabolas(integrands: Integrands) -> Parabolas:
    """Find each saddle point c, then the curvature a, and then the step of the midpoint rule."""
    lag, column = integrands.lag, integrands.response.column
    top = rightmost(integrands.response, lag.max())
    pole = integrands.by_integral(lambda piece: -np.inf if piece.pole is None else piece.pole)
    order = integrands.by_integral(lambda piece: piece.pole_order)
    crossed = (order == 1) & (pole.imag == 0) & ((pole.real - top) * lag > _CROSSED)
    barrier = np.where(crossed, top, np.maximum(top, pole.real))
    clearance = (_CLEARANCE + np.maximum(order - 1, 0)) / lag
    c, phi = _saddles(integrands, barrier, clearance)

    least_focus = top - (column.peclet() / 2 + _DAMPED) / lag
    focus = np.minimum(np.maximum(branch_points(column).min(), least_focus), top)
    a = _curvatures(integrands, c, phi, widest=1 / (4 * (c - focus)), narrowest=1 / (4 * (c - top)))
    room = _MOST_SHIFT * _shift_to(barrier, c, a)
    if (turning := pole.imag > 0).any():  # the parabola must pass to the right of those poles
        gap = c - pole.real
        a = np.where(turning, np.minimum(a, gap / (3 * pole.imag**2)), a)
        room = np.where(turning, np.minimum(_MOST_SHIFT * _shift_to(barrier, c, a), gap / 2), room)

    widest = np.sqrt(_EFOLDS / (a * lag))  # the best shift in one layer
    left_step, left_shift = _step(integrands, c, a, phi, np.minimum(widest, room))
    right_step, _ = _step(integrands, c, a, phi, -widest)
    pole_shift = _shift_to(pole.real, c, a)
    felt = crossed & (pole_shift < left_shift)
    step = np.minimum(left_step, right_step)
    return Parabolas(c, a, phi, step, np.where(felt, pole.real, np.nan), pole_shift)


def _curvatures(
    integrands: Integrands, c: Array, phi: Array, widest: Array, narrowest: Array
) -> Array:
    """The narrowest parabola along which the integrand falls away, as that needs fewest nodes.

    The widest serves the slowest species in the least dispersive layer, which may not matter at x.
    """
    a, trial, lag = widest.copy(), narrowest, integrands.lag
    while (open_ := np.flatnonzero((a == widest) & (trial > _WIDER * widest))).size:
        drops = _PROBES / lag[open_, None]
        s = c[open_, None] - drops + 1j * np.sqrt(drops / trial[open_, None])
        along = integrands.phi(np.repeat(open_, _PROBES.size), s.ravel()).reshape(s.shape)
        falls = open_[(along - phi[open_, None] <= _FALLEN).all(axis=1)]
        a[falls] = trial[falls]
        trial = trial / _WIDER
    return a


def _shift_to(s: Array, c: Array, a: Array) -> Array:
    """The d at which  s(i d) = c - d + a d^2  reaches a real s."""
    return 2 * (c - s) / (1 + np.sqrt(np.maximum(1 - 4 * a * (c - s), 0)))


def _saddles(integrands: Integrands, barrier: Array, clearance: Array) -> tuple[Array, Array]:
    """The least phi on the real axis, clear of the barrier, and where it is."""

    def crossing(y: Array, which: Array) -> Array:
        return barrier[which] + clearance[which] * np.exp(y)

    every = np.arange(barrier.size)
    which = np.repeat(every, _FIRST_TRIALS.size)
    samples = integrands.phi(which, crossing(np.tile(_FIRST_TRIALS, every.size), which))
    samples = samples.reshape(every.size, -1)
    around = np.clip(samples.argmin(axis=1) + np.arange(-1, 2)[:, None], 0, _FIRST_TRIALS.size - 1)
    y, phi = _FIRST_TRIALS[around], samples[every, around]  # each (left, least, right)

    for _ in range(_MOST_SECTIONS):  # golden sections, for all the integrals at once
        bracketed = (y[0] < y[1]) & (y[1] < y[2])
        which = np.flatnonzero(bracketed & (phi.max(axis=0) - phi[1] > _NEAR_ENOUGH))
        if not which.size:
            break
        wider = np.where(y[2, which] - y[1, which] > y[1, which] - y[0, which], 2, 0)
        trial = y[1, which] + _GOLDEN * (y[wider, which] - y[1, which])
        found = integrands.phi(which, crossing(trial, which))
        better = found < phi[1, which]
        for known, new in ((y, trial), (phi, found)):
            known[2 - wider[better], which[better]] = known[1, which[better]]
            known[np.where(better, 1, wider), which] = new
    return crossing(y[1], every), phi[1]


def _step(
    integrands: Integrands, c: Array, a: Array, phi: Array, largest: Array
) -> tuple[Array, Array]:
    """The longest step that one side of the contour allows, and the shift d that shows it.

    The rule's error is about  exp(phi(s(i d)) - 2 pi |d| / step),  at any d short of a singularity.
    """
    shifts = largest[:, None] * _SHIFTS
    s = c[:, None] - shifts + a[:, None] * shifts**2
    which = np.repeat(np.arange(c.size), _SHIFTS.size)
    rise = integrands.phi(which, s.ravel()).reshape(s.shape) - phi[:, None]
    steps = 2 * np.pi * np.abs(shifts) / (_EFOLDS + np.maximum(rise, 0))
    return steps.max(axis=1), shifts[np.arange(c.size), steps.argmax(axis=1)]

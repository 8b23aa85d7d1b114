"""The midpoint rule along each parabola, with the estimate of its error.

    f = (h / pi) Re sum F(s(u)) (1 + 2 i a u)  +  residue / (1 + exp(2 pi d / h))

The nodes are u = (k + 1/2) h. The last term is for a simple pole of the source at u = i d.
Rules with different steps share no node, so their difference measures rounding too.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from ..inversion.rule import EPSILON, TERM_ROUNDING
from .contour import Integrands, Parabolas, parabolas
from .scaled import NOTHING, Scaled

_SHORTER = 0.75  # the step of each rule, over that of the one before
_MOST_RULES = 8
_PROGRESS = 0.2  # a change above this share of the last is rounding, which no step can lessen
_FIRST_STALL = 3  # the rules before this one may be too coarse to show progress
_FIRST_NODES, _LEAST_MORE_NODES = 12, 6
_MOST_AT_ONCE = 200_000  # nodes, of all the integrals together
_ENDED = 34.0  # e-folds by which the integrand has fallen where the sum ends
_RISEN = 25.0  # and by which it may rise, before the contour is given up
_OUTWEIGHED = 50.0  # e-folds below the residue, at which the integral is left out
_REMOTE = -1e9  # a phi whose own rounding leaves no digit worth having
_CHANCE = 4.0  # for two rules whose roundings happen to be alike
_SHARED_ROUNDING = 1e-13  # of a value: what H may lose at every node alike, unseen by the rules
_SETTLED = 0.01  # of the accuracy asked for, which leaves room for pieces to cancel
# Times 1 / lag: the radius of a circle round the pole. The mean on it errs by the fourth power.
_ROUND_THE_POLE = 1e-4
_ON_THE_CIRCLE = np.exp(1j * np.pi * np.array([0.25, 0.75]))  # their conjugates add nothing new


class Integrals(NamedTuple):
    """Values and their errors, both to be multiplied by exp(`exponent`)."""

    values: Array
    error: Array
    exponent: Array

    def as_doubles(self) -> tuple[Array, Array]:
        half = np.exp(self.exponent / 2)  # the whole could underflow where the product does not
        error = np.where(np.isinf(self.error), np.inf, self.error * half * half)
        return self.values * half * half, error


def integrate(integrands: Integrands, relative: float, most_nodes: int) -> Integrals:
    """Each integral, to a fraction of itself. One that fails has an infinite error."""
    contour = parabolas(integrands)
    residues = _residues(integrands, contour, np.arange(contour.c.size), offset=1.0)
    log_integral = contour.phi - np.log(integrands.lag)
    exponent = np.maximum(log_integral, _pole_terms(residues, contour, contour.step).exponent)
    remote = exponent < _REMOTE
    usable = np.isfinite(contour.phi) & (contour.step > 0) & ~remote
    summed = log_integral > exponent - _OUTWEIGHED

    rules = _Rules(integrands, contour, residues, exponent, summed, most_nodes)
    values, error = _refined(rules, np.flatnonzero(usable), relative)
    # Of a remote value, only a generous bound is kept.
    values[remote], error[remote] = 0.0, 1.0
    exponent = np.where(remote, exponent / 2, exponent)

    failed = ~np.isfinite(values + error + exponent)
    values[failed], error[failed], exponent[failed] = 0.0, np.inf, 0.0
    return Integrals(values, error, exponent)


@dataclass(frozen=True, eq=False)
class _Rules:
    """Midpoint rules with ever shorter steps. Their results are over exp(`exponent`).

    An integral that is not `summed` is its pole's term alone.
    """

    integrands: Integrands
    contour: Parabolas
    first_residues: Scaled
    exponent: Array
    summed: Array
    most_nodes: int

    def apply(self, rule: int, active: Array) -> tuple[Array, Array]:
        """The values of the `active` integrals by the rule of that number, and their rounding."""
        contour, residues = self.contour, self.first_residues
        if rule:
            residues = _residues(self.integrands, contour, active, offset=1.0 + rule / 3)
        step = contour.step * _SHORTER**rule
        pole_terms = _pole_terms(residues, contour, step).at(self.exponent)
        pole_lag = np.nan_to_num(contour.pole) * self.integrands.lag
        sums, rounding = self._sums(active[self.summed[active]], step)
        rounding += _rounding(residues.exponent, pole_lag) * np.abs(pole_terms)
        return (sums + pole_terms)[active], rounding[active]

    def _sums(self, active: Array, step: Array) -> tuple[Array, Array]:
        """Sums and their rounding, up to where the integrand dies away. NaN if it does not."""
        sums, rounding = np.zeros((2, step.size))
        done, more = 0, _FIRST_NODES
        while active.size and done < self.most_nodes:
            terms, noise, rise = self._terms(active, step, np.arange(done, done + more))
            sums[active] += terms.real.sum(axis=1)
            rounding[active] += noise.sum(axis=1)
            done += more

            ended = rise[:, -2:].max(axis=1) < -_ENDED
            rounding[active[ended]] += done * np.abs(terms[ended, -1])  # for the terms left out
            sums[active[rise.max(axis=1) > _RISEN]] = np.nan
            active = active[~ended & np.isfinite(sums[active])]
            more = max(_LEAST_MORE_NODES, min(done // 3, _MOST_AT_ONCE // max(active.size, 1)))
        sums[active] = np.nan
        return sums, rounding

    def _terms(self, active: Array, step: Array, nodes: Array) -> tuple[Array, Array, Array]:
        """The terms, their rounding, and the rise of phi from c, with axes (integral, node)."""
        contour, which = self.contour, np.repeat(active, nodes.size)
        u = np.outer(step[active], nodes + 0.5).ravel()
        s = contour.at(which, u)
        integrand, phi = self.integrands.terms(which, s)
        weights = (1 + 2j * contour.a[which] * u) * step[which] / np.pi
        terms = integrand.at(self.exponent[which]) * weights
        noise = np.abs(terms) * _rounding(integrand.exponent, s * self.integrands.lag[which])
        rise = phi - contour.phi[which]
        shape = active.size, nodes.size
        return terms.reshape(shape), noise.reshape(shape), rise.reshape(shape)


def _refined(rules: _Rules, active: Array, relative: float) -> tuple[Array, Array]:
    """Values and errors, from the first two rules that agree. NaN for those not `active`."""
    values = np.full(rules.exponent.size, np.nan)
    error, last_change = np.full((2, values.size), np.inf)
    for rule in range(_MOST_RULES):
        latest, rounding = rules.apply(rule, active)
        change = np.abs(latest - values[active])
        agreed = change <= np.maximum(_SETTLED * relative * np.abs(latest), rounding)
        stalled = (rule >= _FIRST_STALL) & (change > _PROGRESS * last_change[active])
        values[active], last_change[active] = latest, change
        error[active] = _CHANCE * change + rounding + _SHARED_ROUNDING * np.abs(latest)
        active = active[~agreed & ~stalled & np.isfinite(latest)]
        if not active.size:
            break
    return values, error


def _rounding(exponent: Array, s_lag: Array) -> Array:
    """A term's relative rounding. Its exponent is the difference of two that may be large."""
    return TERM_ROUNDING + 2 * EPSILON * (np.abs(s_lag) + np.abs(np.maximum(exponent, _REMOTE)))


def _residues(integrands: Integrands, contour: Parabolas, which: Array, offset: float) -> Scaled:
    """The residue at the source's pole, or 0 where the rule needs none.

    H at the pole is its mean on a small circle, since K may be singular at the centre. Each
    `offset` has a radius, and so a rounding, of its own: the rules then differ by that rounding.
    """
    result = Scaled(np.zeros(contour.c.size), np.full(contour.c.size, NOTHING))
    which = which[~np.isnan(contour.pole[which])]
    if which.size:
        pole, lag = contour.pole[which], integrands.lag[which]
        size = integrands.by_integral(lambda piece: piece.segments.coefficients[0, 0].real)
        decayed = integrands.by_integral(lambda piece: piece.decayed[0])
        radius = offset * _ROUND_THE_POLE / lag
        right, left = (integrands.responses(which, pole + radius * z) for z in _ON_THE_CIRCLE)
        twice = right + left
        exponent = twice.exponent + decayed[which] + pole * lag
        residues = Scaled.of(size[which] * twice.mantissa.real / 2, exponent)
        result.mantissa[which], result.exponent[which] = residues.mantissa, residues.exponent
    return result


def _pole_terms(residues: Scaled, contour: Parabolas, step: Array) -> Scaled:
    damping = np.logaddexp(0, 2 * np.pi * contour.pole_shift / step)
    return Scaled(
        residues.mantissa, residues.exponent - np.where(np.isnan(contour.pole), 0, damping)
    )

"""The steady waves at a point:  Re sum_k amplitude_k exp(i omega_k t).

An amplitude is that of an endless wave at the source times the transform, at s = i omega, of the
response to an impulse there.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TypeGuard

import numpy as np
from scipy.optimize import minimize_scalar

import semianalytic
from cases import Impulse, Term
from cases.errors import holding_warnings
from cases.model.coefficients import Coefficients, Condition
from cases.model.fields import Array
from cases.model.signals import Part
from reports.derived_cases import emptied, with_each_end

_LONGEST_BEAT = 400  # periods of the slowest wave; waves that repeat no sooner count as unrelated
_SAME_RATIO = 1e-12
_PER_PERIOD = 64
_MOST_TURNS = 20_000  # of the fastest wave, in a search for the highest crest
_FORGOTTEN = 1e6  # radians after its start, which a wave's phase still resolves to 1e-10


@dataclass(frozen=True, eq=False)
class SteadyWaves:
    """One entry for each endless wave of a source. There may be none."""

    starts: Array
    omegas: Array
    amplitudes: Array

    @classmethod
    def at(cls, model: Coefficients, x: float, quantity: str, species: int) -> "SteadyWaves":
        starts, omegas, amplitudes = [], [], []
        for side, end in zip(("inlet", "outlet"), model.conditions, strict=False):
            for source, signal in enumerate(end.signals):
                for wave in filter(is_steady_wave, signal):
                    phase = math.copysign(1, wave.omega) * (wave.phase - wave.omega * wave.start)
                    with holding_warnings():  # a wrong amplitude leaves a curve that never settles
                        impulse = _with_one_impulse(model, side, source)
                        transform = semianalytic.laplace(impulse, x=x, quantity=quantity)
                        response = transform(1j * abs(wave.omega))[0, species]
                    starts.append(wave.start)
                    omegas.append(abs(wave.omega))
                    amplitudes.append(wave.amplitude * np.exp(1j * phase) * response)
        return cls(np.array(starts), np.array(omegas), np.array(amplitudes, dtype=complex))

    def __call__(self, t: Array) -> Array:
        return _waves(t, self.omegas, self.amplitudes * (t[:, None] > self.starts))

    @property
    def late(self) -> float:
        """The time after which the curve is these waves and that of the `calmed` model."""
        return float((self.starts + _FORGOTTEN / self.omegas).max()) if self.omegas.size else np.inf

    @cached_property
    def crest(self) -> float:
        """The highest value that they take, or come ever closer to."""
        by_omega: dict[float, complex] = defaultdict(complex)
        for omega, amplitude in zip(self.omegas, self.amplitudes, strict=True):
            by_omega[omega] += amplitude
        return _highest_crest(np.array(list(by_omega)), np.array(list(by_omega.values())))


def is_steady_wave(part: Part) -> TypeGuard[Term]:
    if not isinstance(part, Term):
        return False
    return part.omega != 0 and part.stop == math.inf and part.decay == part.power == 0


def calmed(end: Condition) -> Condition:
    """A steady wave gives way to the impulse of its mean integral, which a closed column keeps."""

    def calm(part: Part) -> Part:
        if not is_steady_wave(part):
            return part
        return Impulse(-part.amplitude * math.sin(part.phase) / part.omega, part.start)

    return replace(end, signals=tuple(tuple(map(calm, signal)) for signal in end.signals))


def _with_one_impulse(model: Coefficients, side: str, species: int) -> Coefficients:
    count = len(model.species)
    model = with_each_end(emptied(model), lambda end: replace(end, signals=((),) * count))
    signals = tuple((Impulse(1.0),) if each == species else () for each in range(count))
    return replace(model, **{side: replace(getattr(model, side), signals=signals)})


def _waves(t: Array, omegas: Array, amplitudes: Array) -> Array:
    return (np.exp(1j * np.multiply.outer(t, omegas)) * amplitudes).real.sum(axis=-1)


def _highest_crest(omegas: Array, amplitudes: Array) -> float:
    """Waves with no common period come as close as one likes to all cresting at once."""
    together = float(np.abs(amplitudes).sum())
    if omegas.size < 2:
        return together
    ratios = omegas / omegas.min()
    fractions = [Fraction(ratio).limit_denominator(_LONGEST_BEAT) for ratio in ratios]
    beat = math.lcm(*(fraction.denominator for fraction in fractions))
    related = np.allclose(np.array(fractions, dtype=float), ratios, rtol=_SAME_RATIO, atol=0)
    if not related or beat * ratios.max() > _MOST_TURNS:
        return together
    step = math.tau / omegas.max() / _PER_PERIOD
    t = np.arange(0, beat * math.tau / omegas.min(), step)
    heights = _waves(t, omegas, amplitudes)
    unseen = together * (math.tau / _PER_PERIOD) ** 2 / 8  # the most between two samples

    def depth(shift: float, near: float) -> float:
        return -float(_waves(np.array(near + shift * step), omegas, amplitudes))

    crests = t[(heights >= heights.max() - unseen) & (heights >= np.roll(heights, 1))]
    return max(-minimize_scalar(depth, bounds=(-1, 1), args=(near,)).fun for near in crests)

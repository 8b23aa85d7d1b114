"""The rounding in a sum, from a few nodes evaluated again with their last bits disturbed."""

from typing import NamedTuple

import numpy as np

from cases.model.fields import Array

from .contour import Window
from .path import Nodes

_EPSILON, _TINY = np.finfo(float).eps, np.finfo(float).tiny
_DEVIATIONS = 2  # standard deviations that the estimate covers
_SHARED_ROUNDINGS = 4.0  # of the coefficients, which all nodes share, so they do not average out
_WEIGHT_ROUNDINGS = 4.0  # in a weight, whatever the precision of the transform


class Rounding(NamedTuple):
    """Sums of squares, with axes (row, value): of the terms' rounding, and of the terms."""

    window: Window
    variance: Array | float = 0.0
    squares: Array | float = 0.0

    def of_batch(self, nodes: Nodes, weights: Array, values: Array) -> "Rounding":
        """Each sampled node stands for those up to the next. `values` is at `nodes.every`."""
        s, sampled = nodes.s, nodes.sampled
        plain, perturbed = values[sampled], values[nodes.perturbed]
        size, noise = np.abs(plain), np.abs(perturbed - plain)
        if nodes.growth is not None:  # so that the samples do not grow where the weights fall
            size, noise = (each / nodes.growth[sampled, None, None] for each in (size, noise))
            weights = weights * nodes.growth[:, None]
        # One value may come out the same by chance, so each takes a share of the node's rounding.
        pooled = noise.sum(axis=-1) / (size.sum(axis=-1) + _TINY)
        angle = np.minimum(np.abs(s[sampled]), self.window.oscillation) * self.window.high
        of_weights = _EPSILON * (_WEIGHT_ROUNDINGS + angle / 2)
        noise += size * (of_weights[:, None] + pooled / 2)[..., None]

        squares = np.abs(weights)
        squares *= squares
        power = np.add.reduceat(squares, sampled, axis=1)
        power = power.reshape(len(power), -1)
        return Rounding(
            self.window, power @ _squared_envelope(noise), power @ _squared_envelope(size)
        )

    def plus(self, other: "Rounding") -> "Rounding":
        return Rounding(self.window, self.variance + other.variance, self.squares + other.squares)

    @property
    def scatter(self) -> Array:
        return _DEVIATIONS * np.sqrt(self.variance)

    def of(self, total: Array) -> Array:
        """What differs between nodes adds up in squares. What they share moves the whole total."""
        relative = np.sqrt(self.variance / (self.squares + _TINY))
        shared = _SHARED_ROUNDINGS * np.minimum(relative, 1) * np.abs(total)
        return self.scatter + shared

    def of_weights(self) -> Array:
        """The part that a more precise transform would leave."""
        return _DEVIATIONS * _WEIGHT_ROUNDINGS * _EPSILON * np.sqrt(self.squares)


def _squared_envelope(samples: Array) -> Array:
    """Between two samples, the larger of them. The result has axes (sample x channel, value)."""
    samples[:-1] = np.maximum(samples[:-1], samples[1:])
    return (samples**2).reshape(-1, samples.shape[-1])

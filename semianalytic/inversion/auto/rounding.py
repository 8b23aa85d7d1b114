"""The rounding in a sum, from a few nodes evaluated again with their last bits disturbed."""

import numpy as np

from cases.model.fields import Array

from .contour import Window

_EPSILON, _TINY = np.finfo(float).eps, np.finfo(float).tiny
_DEVIATIONS = 2  # standard deviations that the estimate covers
_SHARED_ROUNDINGS = 4.0  # of the coefficients, which all nodes share, so they do not average out
_WEIGHT_ROUNDINGS = 4.0  # in a weight, whatever the precision of the transform


def sampled_nodes(index: Array) -> Array:
    """Where in a batch to perturb: at nodes 0, 1, 4, 16, ..., and at its first and last.

    The first nodes are the largest, and the last may be ill-conditioned.
    """
    power_of_four = (index & (index - 1) == 0) & (index % 3 != 2)
    return np.flatnonzero(power_of_four | (index == index[0]) | (index == index[-1]))


class Rounding:
    """Sums of squares, with axes (row, value): of the terms' rounding, and of the terms."""

    def __init__(self, window: Window) -> None:
        self.window = window
        self.variance: Array = np.zeros(())
        self.squares: Array = np.zeros(())

    def add(self, s: Array, weights: Array, sampled: Array, plain: Array, perturbed: Array) -> None:
        """Each of the `sampled` nodes of a batch stands for those up to the next."""
        size, noise = np.abs(plain), np.abs(perturbed - plain)
        # One value may come out the same by chance, so each takes a share of the node's rounding.
        pooled = noise.sum(axis=-1) / (size.sum(axis=-1) + _TINY)
        angle = np.minimum(np.abs(s[sampled]), self.window.oscillation) * self.window.high
        of_weights = _EPSILON * (_WEIGHT_ROUNDINGS + angle / 2)
        noise += size * (of_weights[:, None] + pooled / 2)[..., None]

        power = np.add.reduceat(weights.real**2 + weights.imag**2, sampled, axis=1)
        power = power.reshape(len(power), -1)
        self.variance = self.variance + power @ _squared_envelope(noise)
        self.squares = self.squares + power @ _squared_envelope(size)

    def of(self, total: Array) -> Array:
        """What differs between nodes adds up in squares. What they share moves the whole total."""
        relative = np.sqrt(self.variance / (self.squares + _TINY))
        shared = _SHARED_ROUNDINGS * np.minimum(relative, 1) * np.abs(total)
        return _DEVIATIONS * np.sqrt(self.variance) + shared

    def of_weights(self) -> Array:
        """The part that a more precise transform would leave."""
        return _DEVIATIONS * _WEIGHT_ROUNDINGS * _EPSILON * np.sqrt(self.squares)


def _squared_envelope(samples: Array) -> Array:
    """Between two samples, the larger of them. The result has axes (sample x channel, value)."""
    samples[:-1] = np.maximum(samples[:-1], samples[1:])
    return (samples**2).reshape(-1, samples.shape[-1])

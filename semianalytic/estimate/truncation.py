"""The truncation that a move of the taper can hide.

Several fronts may cancel in its change. And where the terms fall slowly, as they do at a kink, more
is left out than the move shows.
"""

import numpy as np

from cases.model.fields import Array

_SHARE = 0.5  # of what shows at a neighbouring point, where the fronts arrive at other times
_LEFT_OUT = 0.5  # of what shows at the point itself


def unseen_truncation(seen: Array) -> Array:
    """From what was `seen`, with axes (time, point, species)."""
    beside = np.zeros_like(seen)
    beside[:, 1:] = seen[:, :-1]
    beside[:, :-1] = np.maximum(beside[:, :-1], seen[:, 1:])
    return np.fmax(_SHARE * beside - seen, _LEFT_OUT * seen)

"""The principal square root of a stack of matrices, as the limit of  r tanh(n r)  for large n."""

import numpy as np

from cases.model.fields import Array

from .slab import Slab, thinned

_MOST_DOUBLINGS = 500  # each doubles r tanh r, which must stay within the range of a double


def square_root(z: Array) -> Array:
    thin, halvings = thinned(z)
    block, doublings = Slab.thin(thin), 0
    unit = np.finfo(z.dtype).eps
    while doublings < _MOST_DOUBLINGS:
        far, near = np.abs(block.across).sum(axis=-1), np.abs(block.functions.flux).sum(axis=-1)
        if not (far > unit * np.minimum(near, 1)).any():
            return block.functions.flux * 2.0 ** (halvings - doublings)
        block, doublings = block.doubled(), doublings + 1
    return np.full_like(z, np.nan)

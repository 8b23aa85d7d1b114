"""The principal square root of a stack of matrices, as the limit of  r tanh(n r)  for large n."""

import numpy as np

from cases.model.fields import Array

from .slab import Slab, thinned

_MOST_DOUBLINGS = 500  # each doubles r tanh r, which must stay within the range of a double


def square_root(z: Array) -> Array:
    """NaN for a matrix with an eigenvalue on the negative axis, if only by rounding."""
    thin, halvings = thinned(z)
    block, unit = Slab.thin(thin), np.finfo(z.dtype).eps
    for doublings in range(_MOST_DOUBLINGS):
        far, near = np.abs(block.across).sum(axis=-1), np.abs(block.functions.flux).sum(axis=-1)
        unsettled = (far > unit * np.minimum(near, 1)).any(axis=-1)
        root = block.functions.flux * 2.0 ** (halvings - doublings)
        if not unsettled.any():
            break
        block = block.doubled()
    root[unsettled] = np.nan
    return root

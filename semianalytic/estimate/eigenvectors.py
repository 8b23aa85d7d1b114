"""The rounding of Cases I and II that a few perturbed nodes can miss."""

import numpy as np

from cases.model.fields import Array


def unseen_rounding(seen: Array, condition: float, peak: float) -> Array:
    """From what was `seen`, whose last axis has daughters before parents.

    Each mode rounds by itself, and a daughter is their difference, so it may have the rounding of
    any ancestor. Nearly parallel eigenvectors also round erratically from node to node.
    """
    parents_first = seen[..., ::-1]
    of_ancestors = np.maximum.accumulate(parents_first, axis=-1)[..., ::-1]
    return of_ancestors - seen + np.finfo(float).eps * condition * peak

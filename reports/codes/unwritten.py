"""What the adapters of the grid codes leave out."""

import numpy as np

from cases import Case


def unwritten_parts(case: Case) -> str | None:
    """Anything but a transient column whose stores exchange at first order."""
    return _times(case) or _parts(case)


def _times(case: Case) -> str | None:
    if case.output.t is None or not case.times().any():
        return "the case has no output time after 0"
    if np.isinf(case.times()).any():
        return "the adapter does not write a steady state (t = inf)"
    return None


def _parts(case: Case) -> str | None:
    if case.coefficients.reservoirs:
        return "the adapter does not write a reservoir"
    for store in case.coefficients.all_stores():
        if store.type not in ("immobile", "sorption"):
            return f"the adapter does not write a store of type {store.type!r}"
        if store.stores:
            return "the adapter does not write a store within a store"
    return None

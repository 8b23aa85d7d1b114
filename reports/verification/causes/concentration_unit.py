"""Every value is too large or too small by one factor.

Many faults give nearly that, so `--c-scale` is advised only for the factor of a unit, and with the
unit's own factor: the fitted one would also take away part of the code's error.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .candidate import Candidate, Disagreement, Family, Readout
from .changes import hint, times

_PREFIXES = 10.0 ** np.array([*range(-12, 0), *range(1, 13)])
_SAME = 0.01  # a fitted factor this near a unit's is said to be it


def candidates(disagreement: Disagreement) -> Iterator[Family]:
    observed, expected = disagreement.sites.observed, disagreement.expected
    if observed.any() and expected.any():
        guess = np.abs(observed).max() / np.abs(expected).max()
        bounds = (min(guess, 1) / 100, max(guess, 1) * 100)
        yield Family.of_factor(partial(_scaled, disagreement), (guess, guess * 1.01), bounds)


def _scaled(disagreement: Disagreement, factor: float) -> Candidate:
    model = disagreement.case.coefficients
    theta = float(model.water_content[0])
    description = f"every value is {times(factor)} the true one"
    units = dict.fromkeys(_PREFIXES, "a prefix such as milli, or litres for m3")
    units[100.0] = "per cent"
    parts = [part for signal in model.inlet.signals for part in signal]
    source = max((part.largest(np.inf) for part in parts), default=0.0)
    if 0 < source < np.inf and abs(source - 1) > 2 * _SAME:
        units.setdefault(1 / source, "a fraction of the source's concentration")
    unit = min(units, key=lambda size: abs(factor / size - 1))
    option = ""
    if abs(factor / unit - 1) <= _SAME:
        description, option = f"{description}: {units[unit]}", f"--c-scale {1 / unit:.6g}"
    else:
        hints = {theta: "per volume of soil, not of water"}
        hints |= {1 / theta: "a division by the water content too many"}
        description += (theta < 1 and hint(factor, hints)) or (
            ", which no prefix gives: check the mass that enters, and any molar mass"
        )
    return Candidate(description, model, disagreement.quantity, Readout(c_scale=factor), option)
